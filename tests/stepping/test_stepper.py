"""The stepper, against the events and batteries of a straight run."""

import os
import subprocess

import numpy as np
import pytest
from helpers import COMMAND, events, quiet, random_scenario

import ehnet
from ehnet._wording import si
from ehnet.api.scenarios import resolved_of
from ehnet.network.network import draw_network
from ehnet.stepping.cursor import Cursor
from ehnet.stepping.seekable_run import SeekableRun


class Rotating:
    calls = 0

    def select(self, turn):
        self.calls += 1
        return turn.active[self.calls % len(turn.active)]


CONTROLS = [
    {},
    {"planner": "greedy"},
    {"planner": "fixed", "source_power": 0.04, "selection": Rotating()},
    {"information": "causal", "replan": "370 ms", "forecast": "ewma", "period": "800 ms"},
]


@pytest.mark.parametrize("seed", range(8))
def test_any_walk_gives_the_events_of_a_straight_run(seed, monkeypatch):
    monkeypatch.setattr("ehnet.stepping.seekable_run._NEAR", 40)
    monkeypatch.setattr("ehnet.stepping.seekable_run._RECORDS_KEPT", 4)
    monkeypatch.setattr("ehnet.stepping.seekable_run.choose_engine", lambda *_: "simpy" if seed % 4 == 2 else "fast")
    with quiet():
        scenario = random_scenario(seed, hardware=True, capped=seed > 3, blocks=(40,), **CONTROLS[seed % 4])
        scenario = scenario.replace({"relay.combining": "mrc", "qos.target": 0.99})
        straight = list(ehnet.Simulation(scenario))
    network, rng = draw_network(resolved_of(scenario), 0), np.random.default_rng(seed)
    cursor, done = Cursor.at(SeekableRun(network), 0), 0
    for move in rng.choice(["goto", "back", "step", "outage", "node"], 60):
        if move == "goto":
            block = int(rng.integers(straight[-1].block + 1))
            cursor, done = Cursor.at(cursor.run, block), sum(event.block < block for event in straight)
        elif move == "back":
            cursor, done = cursor.back(count := int(rng.integers(90))), max(0, done - count)
        elif move == "step":
            cursor, done = cursor.forward(), min(done + 1, len(straight))
        else:
            node = str(rng.choice([*network.graph, "controller"]))
            field, wanted = ("kind", "energy_outage") if move == "outage" else ("node", node)
            found = cursor.next_outage() if move == "outage" else cursor.next_at(node)
            later = [i + 1 for i in range(done, len(straight)) if getattr(straight[i], field) == wanted]
            assert bool(found) == bool(later)
            cursor, done = found or cursor, later[0] if later else done
        assert cursor.record.events == [event for event in straight if event.block == cursor.record.block]
        assert cursor.past == straight[done - cursor.done : done]
        assert cursor.record.outages_before == sum(e.kind == "energy_outage" for e in straight[: done - cursor.done])


def test_step_prints_the_run_and_then_says_that_it_has_ended(step):
    first, second = step(["step 100000", ""], "three-pairs")
    assert first.splitlines() == [*map(str, ehnet.Simulation("three-pairs")), second.strip()]
    assert "has ended" in second


def test_back_and_goto_show_the_batteries_of_a_straight_run(step):
    answers = step(["block 7", "show", "goto 20", "goto 7", "show", "step 30", "back 30", "show"], "three-pairs")
    assert answers[1] == answers[4] == answers[7]
    simulation = ehnet.Simulation("three-pairs")
    simulation.run(until_block=7)
    for name, level in simulation.batteries.items():
        assert f"{name} {si(level, 'J')}" in " ".join(answers[1].split())


def test_why_gives_what_was_missing(step):
    outage = events("causal", "energy_outage", 1)[0]
    reached, why = step(["until outage", "why"], "causal", "--run", 1)
    assert str(outage) in reached
    simulation = ehnet.Simulation("causal", 1)
    simulation.run(until_block=outage.block)
    rates = {event.node: event.rate for event in events("causal", "harvest", 1) if event.block <= outage.block}
    powers = dict(zip(rates, ehnet.plan("causal", 1).relay_power[0], strict=True))
    missing = {name: (p - rates[name]) * 0.005 - simulation.batteries[name] for name, p in powers.items() if p}
    nearest = min(missing, key=missing.get)
    assert f"{nearest} comes closest, and lacks {si(missing[nearest], 'J')}" in why


@pytest.mark.parametrize("planner", ["algorithm1", "certified", "greedy", "direct"])
def test_every_planner_can_be_shown_and_explained(step, planner):
    commands = ["why", "block 3", "why", "why 0", "show", "show S1", "show R0", "until outage", "show", "why"]
    answers = step(commands, "three-pairs", "--set", f"control.planner={planner}")
    assert ("No relay is selected" if planner == "direct" else "Block 2, pair 2 (S2 to D2): R") in answers[2]
    assert "There is no later energy outage" in answers[7]


def test_slips_get_a_hint_and_the_stepper_goes_on(step):
    slips = {"shwo": "'show'", "step x": "whole number", "goto": "goto 2", "goto 99": "0 to 24"}
    slips |= {"until outgae": "'outage'", "show R77": "not a node", "back -1": "whole number", "why 5": "no pair 5"}
    answers = step([*slips, "step"], "one-pair")
    for answer, words in zip(answers, [*slips.values(), "source power"], strict=True):
        assert words in answer


def test_a_name_stays_text(step, write):
    scenario = write("s.toml", '[topology]\nrelays = [{ name = "[bold]a\\u001b[2J b", at = [50, 50] }]')
    text = "".join(step(["step 6", "show", "why"], scenario))
    assert "\x1b" not in text
    assert text.count("[bold]a\\x1b[2J b") >= 5


def test_a_terminal_has_history_and_completion():
    pty, _ = pytest.importorskip("pty"), pytest.importorskip("readline")
    outer, inner = pty.openpty()
    stepper = subprocess.Popen([*COMMAND, "step", "one-pair"], stdin=inner, stdout=inner, stderr=inner)
    os.close(inner)

    def answer(keys):
        os.write(outer, keys)
        text = b""
        while b"\n(block " not in text:
            text += os.read(outer, 10_000)
        return text.decode()

    try:
        answer(b"")
        assert "no later energy outage" in answer(b"unt\tout\t\n")
        assert "Block 3" in answer(b"goto 3\n")
        assert "no later energy outage" in answer(b"\x1b[A\x1b[A\n")
    finally:
        stepper.kill()
        os.close(outer)
