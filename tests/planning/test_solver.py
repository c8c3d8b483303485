"""The solver among processes, clocks and people who wait for it."""

import subprocess
import sys
import types

import highspy
import pytest
from helpers import quiet

import ehnet

FORKING = """
import multiprocessing, time, highspy, ehnet

own = highspy.Highs()
own.setOptionValue("output_flag", False)
own.setOptionValue("threads", 4)
own.addVariable(0, 1)
own.run()
scenario = ehnet.load("three-pairs").replace({"control.planner": "certified"})

def power(run):
    return ehnet.plan(scenario, run).source_power

first = power(0)
time.sleep(0.3)  # the solver's workers have to be asleep
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(pool.map_async(power, range(12)).get(60)[0] == first)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks safely")
def test_plans_in_forked_processes():
    assert subprocess.run([sys.executable, "-c", FORKING], capture_output=True, text=True).stdout == "True\n"


@pytest.mark.parametrize("planner", ["algorithm1", "certified"])
def test_a_plan_and_its_bound_share_one_time_limit(planner, cli, monkeypatch):
    """On this clock every solve takes a second, and nothing else takes any time."""
    solves, run = [], highspy.Highs.run
    monkeypatch.setattr(highspy.Highs, "run", lambda solver: solves.append(1) or run(solver))
    for module in ("planning.problem", "api.plans"):
        monkeypatch.setattr(f"ehnet.{module}.time", types.SimpleNamespace(monotonic=lambda: float(len(solves))))
    done = cli("plan", "three-pairs", "--set", "control.time_limit=2s", "--set", f"control.planner={planner}")
    assert (done.status, len(solves)) == (0, 2)
    assert "time limit of 2 s" in done.err


def test_a_long_plan_shows_progress(monkeypatch, capsys):
    monkeypatch.setattr("ehnet._progress._BAR_AFTER", 0)
    monkeypatch.setattr("ehnet._progress._LINE_EVERY", 0)
    plan = ehnet.plan("three-pairs")
    assert "Planning: " in capsys.readouterr().err
    assert plan.lower_bound < plan.source_power
    assert "Finding the lower bound: " in capsys.readouterr().err


def test_ctrl_c_stops_a_long_solve(monkeypatch):
    statuses, run = [], highspy.Highs.run

    def interrupt():
        raise KeyboardInterrupt

    monkeypatch.setattr(highspy.Highs, "run", lambda solver: (run(solver), statuses.append(solver.getModelStatus())))
    monkeypatch.setattr("ehnet.planning.solver.pulse", interrupt)
    crowd = ehnet.Scenario(topology={"pairs": 20, "relays": 200}, time={"intervals": 12, "blocks_per_interval": 1000})
    with quiet(), pytest.raises(KeyboardInterrupt):
        ehnet.plan(crowd)
    assert statuses[-1] == highspy.HighsModelStatus.kInterrupt
