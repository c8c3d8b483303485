"""The audit passes true logs, and names the first wrong line of any other."""

import gzip
import json
import signal
import subprocess
import sys
import time

import pytest
from helpers import COMMAND, quiet, random_scenario, refused

import ehnet

CONTROLS = [
    {},
    {"planner": "greedy"},
    {"planner": "direct"},
    {"planner": "fixed", "source_power": 0.03, "selection": "random-pooled"},
    {"information": "causal", "replan": "interval", "forecast": "mean", "selection": "fullest"},
    {"information": "causal", "replan": "30 ms", "selection": "round-robin"},
]


@pytest.mark.parametrize("seed", range(36))
def test_true_logs_pass_and_change_nothing(seed, cli):
    control = CONTROLS[seed % 6]
    with quiet():
        scenario = random_scenario(seed, hardware=seed % 5 > 1, capped=seed % 4 == 3, blocks=(1, 4, 9), **control)
        logged, plain = ehnet.run(scenario, log="a.jsonl.gz"), ehnet.run(scenario, engine="fast")
    assert logged.fingerprint == plain.fingerprint
    if plain.feasible:
        verdict = cli("audit", "a.jsonl.gz", "--json")
        assert (verdict.status, verdict.json["passed"]) == (0, True), verdict.out
        assert f"with {plain.energy_outages:,} energy outage" in verdict.json["message"]


@pytest.fixture(scope="module")
def true_lines(tmp_path_factory):
    path = tmp_path_factory.mktemp("log") / "true.jsonl"
    changes = {"control.selection": "random-pooled", "time.blocks_per_interval": 12, "battery.leakage": 1e-3}
    scenario = ehnet.load("three-pairs").replace(
        changes | {"battery.initial": "8 mJ", "control.planner": "fixed", "control.source_power": 0.035}
    )
    with quiet():
        assert ehnet.run(scenario, log=path).energy_outages
    return path.read_text().splitlines()


def change(**edits):
    return lambda record: [record | {key: edit(record[key]) for key, edit in edits.items()}]


def half(value):
    return value / 2


def outage(record):
    return [{key: record[key] for key in ("time", "block", "node", "pair")} | {"kind": "energy_outage"}]


# The kind of line to spoil, how, the lines from there to the first that is wrong, and words of the message.
FAULTS = {
    "a halved harvest": ("harvest", change(rate=half), 0, "does not bring"),
    "a doubled forward": ("forward", lambda record: [record, record], 1, "forwarded twice"),
    "a doubled cost": ("forward", change(energy=lambda energy: 2 * energy), 0, "forward that costs"),
    "a forward in the wrong half": ("forward", change(time=lambda time: time - 0.005), 0, "second half"),
    "a late source": ("transmit", change(time=lambda time: time + 0.005), 0, "first half"),
    "a false outage": ("select", outage, 0, "outage is false"),
    "a second relay": ("select", lambda record: [record, record], 1, "one relay a block"),
    "a hidden active relay": ("select", change(active=lambda names: []), 0, "must hold the selected"),
    "a false active relay": ("select", change(active=lambda names: [*names, "R5"]), 0, "list says otherwise"),
    "a negative SNR": ("receive", change(snr=lambda snr: -5.0), 0, "impossible"),
    "a power above the peak": ("forward", change(power=lambda power: 2.5), 0, "peak of 2 W"),
    "a gift of energy": ("forward", change(battery=lambda level: level + 1e-9), 0, "battery is given as"),
    "a false delivery": ("receive", change(delivered=lambda delivered: not delivered), 0, "does not follow"),
    "a stranger": ("forward", change(node=lambda node: "R99"), 0, "not a relay"),
    "a missing field": ("receive", lambda record: [{"kind": "receive"}], 0, "field required"),
    "no number": ("forward", change(battery=lambda level: float("nan")), 0, "finite"),
    "a false fingerprint": ("end", change(fingerprint=lambda text: "0" * 16), 0, "the events give"),
    "a missing end": ("end", lambda record: [], -1, "incomplete"),
    "two ends": ("end", lambda record: [record, record], 1, "after the end"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_first_wrong_line_is_named(fault, true_lines, cli, write):
    kind, spoil, offset, words = FAULTS[fault]
    index = next(i for i, line in enumerate(true_lines) if i > 70 and json.loads(line)["kind"] == kind)
    spoilt = map(json.dumps, spoil(json.loads(true_lines[index])))
    done = cli("audit", write("a.jsonl", "\n".join([*true_lines[:index], *spoilt, *true_lines[index + 1 :], ""])))
    assert done.status == 1
    assert f"a.jsonl, line {index + 1 + offset}: " in done.out
    assert words in done.out


def test_a_harvest_that_is_halved_throughout_shows_in_the_battery(true_lines, cli, write):
    records = [json.loads(line) for line in true_lines]
    records[2] |= {"rate": records[2]["rate"] / 2, "energy": records[2]["energy"] / 2}
    done = cli("audit", write("a.jsonl", "\n".join(map(json.dumps, records))))
    assert (done.status, records[2]["node"] in done.out) == (1, True)


def test_spending_what_is_not_there_is_caught(true_lines, cli, write):
    records = [json.loads(line) for line in true_lines]
    starved = next(record for record in records if record["kind"] == "energy_outage")
    relay = next(f"R{k}" for k, power in enumerate(records[1]["relay_power"][starved["pair"]]) if power)
    starved |= {"kind": "select", "relay": relay, "active": [relay]}
    assert "cannot pay" in cli("audit", write("a.jsonl", "\n".join(map(json.dumps, records)))).out


def test_no_line_can_be_left_out(true_lines, cli, write):
    for index in range(1, len(true_lines), 5):
        assert cli("audit", write("a.jsonl", "\n".join(true_lines[:index] + true_lines[index + 1 :]))).status == 1


def test_a_log_saved_again_still_passes(true_lines, cli, write):
    for encoding in ("utf-8-sig", "utf-16"):
        assert cli("audit", write("a.txt", "\r\n".join([*true_lines, "", ""]).encode(encoding))).status == 0


def test_cut_and_foreign_logs(true_lines, cli, write):
    whole = "\n".join(true_lines).encode()
    for name, cut in (("a.jsonl", whole[:-9000]), ("a.jsonl.gz", gzip.compress(whole)[:-900])):
        done = cli("audit", write(name, cut), "--json")
        assert (done.status, "incomplete" in done.json["message"]) == (1, True)
        with pytest.warns(ehnet.ScenarioWarning, match=f"line {done.json['line']}: the log is incomplete"):
            assert len(ehnet.read_log(name)) == done.json["line"] - 2
    newer = true_lines[0].replace('"format_version":3', '"format_version":99')
    for text, words in (("", "not the header"), ('{"a": 1}', "not the header"), (newer, "Upgrade ehnet")):
        done = cli("audit", write("b.jsonl", text))
        assert (done.status, "b.jsonl, line 1" in done.err, words in done.err) == (2, True, True)
    with refused("line 3", "not a JSON object"):
        ehnet.read_log(write("c.jsonl", "\n".join([*true_lines[:2], "oops", *true_lines[2:]])))


def test_a_narrowed_log_says_so_and_does_not_pass(cli):
    whole = ehnet.run("causal", 1, log="whole.jsonl")
    narrowed = cli("run", "causal", "--run", 1, "--log", "part.jsonl", "--log-blocks", "2310..2319", "--json")
    assert narrowed.json["fingerprint"] == whole.fingerprint
    events, part = ehnet.read_log("whole.jsonl"), ehnet.read_log("part.jsonl")
    assert part[:-1].equals(events[events.block.between(2310, 2319)].reset_index(drop=True)[part.columns])
    done = cli("audit", "part.jsonl")
    assert (done.status, "only blocks 2310..2319 of 5,000. Those blocks break no rule" in done.out) == (1, True)
    ehnet.run("causal", 1, log="kinds.jsonl", log_kinds=["energy_outage"])
    assert ehnet.read_log("kinds.jsonl").kind.tolist() == ["energy_outage"] * whole.energy_outages + ["end"]
    assert cli("audit", "kinds.jsonl").status == 1


def test_the_table_holds_the_events(tmp_path):
    ehnet.run("three-pairs", log=tmp_path / "a.jsonl")
    rows = ehnet.read_log(tmp_path / "a.jsonl").to_dict("records")
    for row, event in zip(rows, ehnet.Simulation("three-pairs"), strict=True):
        assert isinstance(event, ehnet.Event)
        assert event.to_dict().items() <= row.items()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGINT to send")
def test_ctrl_c_leaves_a_readable_log(tmp_path, cli):
    log = tmp_path / "a.jsonl.gz"
    long = ["run", "one-pair", "--set", "time.blocks_per_interval=10000000", "--log", log]
    running = subprocess.Popen([*COMMAND, *long], stderr=subprocess.PIPE, text=True)
    while running.poll() is None and not (log.exists() and log.stat().st_size > 50_000):
        time.sleep(0.01)
    running.send_signal(signal.SIGINT)
    assert "Traceback" not in running.communicate()[1]
    lines = gzip.decompress(log.read_bytes()).splitlines()
    done = cli("audit", log)
    assert (done.status, f"line {len(lines)}: the log is incomplete" in done.out) == (1, True)
