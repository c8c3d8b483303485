"""What the reports say."""

import re

import pytest
from helpers import quiet

import ehnet
from ehnet._progress import Progress


def test_a_missed_target_is_no_saving():
    short = {"control.planner": "fixed", "control.source_power": 0.03, "harvest.mean": 0.001}
    scenario = ehnet.load("one-pair").replace(short | {"time.blocks_per_interval": 200})
    with quiet():
        result, plan = ehnet.run(scenario), ehnet.plan(scenario)
    assert result.delivery_ratio < 0.9
    assert "target 99% missed" in str(result)
    assert all("the relays miss" in text and "save" not in text for text in (str(result), str(plan)))


def test_bad_luck_is_no_missed_target():
    results = [ehnet.run("one-pair", run) for run in range(30)]
    assert min(result.delivery_ratio for result in results) < 0.99
    assert all("relays save" in str(result) for result in results)


def test_the_columns_of_a_relay_add_up():
    lossy = {"battery": {"capacity": "1 mJ", "leakage": "2 mW"}, "control.planner": "certified"}
    row = re.findall(r"(?m)^R\d.*", str(ehnet.run(ehnet.load("one-pair").replace(lossy))))[-1]
    sizes = {"m": 1e-3, "µ": 1e-6, "n": 1e-9, "": 1}
    joules = [float(number) * sizes[prefix] for number, prefix in re.findall(r"([\d.]+) (\w?)J", row)]
    initial, harvested, spent, lost, overflow, final, _ = joules
    assert min(lost, overflow) > 0
    assert initial + harvested == pytest.approx(spent + lost + overflow + final, rel=1e-3)


@pytest.mark.parametrize(
    ("seconds", "words"),
    [(45, "45 s"), (59.7, "1 min 0 s"), (3599.7, "1 h 0 min"), (29464, "8 h 11 min"), (273_600, "3 days 4 h")],
)
def test_a_wait_reads_as_on_a_clock(seconds, words):
    assert Progress("Sweeping", 2)._line(1, seconds) == f"Sweeping: 50%, about {words} left"
    assert Progress("Planning")._line(1, seconds) == f"Planning: {words} so far"
