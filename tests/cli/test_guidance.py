"""What a new user types first works, or its answer points the right way."""

from pathlib import Path

import numpy as np
import pytest

from ehnet.studies.intervals import mean_of_differences

RUN = ("causal", "--run", 4)


def words(text):
    return " ".join(text.split())


def test_goto_takes_a_move_a_time_and_the_end(step):
    answers = step(
        ["goto 100", "back 10 blocks", "goto +5 blocks", "goto 2.5 s", "goto end", "goto -9", "until end"], *RUN
    )
    assert [answer.partition(",")[0] for answer in answers[:4]] == ["Block 100", "Block 90", "Block 95", "Block 250"]
    assert answers[5].startswith("Block 4991")
    assert all("At the end of the run, with 1,383 energy outages" in answers[index] for index in (4, 6))


@pytest.mark.parametrize(
    ("typed", "told"), [("-1", "no block -1"), ("51 s", "lasts only 50 s"), ("noon", "goto 30 s"), ("1.2.3 s", "goto:")]
)
def test_goto_refuses_what_is_not_in_the_run(step, typed, told):
    assert told in step([f"goto {typed}"], *RUN)[0]


@pytest.mark.parametrize(
    ("short", "full"),
    [
        ("charge R0 200 mJ", "charge R0 level=200mJ"),
        ("power 60mW lasts=1s", "power source_power=60mW lasts=1s"),
        ("shade R0 R3 0.5", "shade R0 R3 factor=0.5"),
    ],
)
def test_do_takes_its_amount_without_a_key(step, short, full):
    one, other = (step([f"do {change}", "goto end"], *RUN) for change in (short, full))
    assert "takes hold" in one[0]
    assert one == other


def test_a_node_whose_name_is_a_number_is_not_an_amount(step):
    relays = 'topology.relays=[{ name = "7", at = [50, 50] }]'
    assert "needs factor" in step(["do shade 7"], "one-pair", "--set", relays)[0]


def test_why_counts_the_pairs_that_share_the_relays(step):
    shared = ("--set", "topology.pairs=3", "--set", "topology.relays=[[50, 50]]", "--set", "control.planner=fixed")
    shared += ("--set", "control.source_power=0.1", "--set", "relay.power=1")
    assert "the 3 pairs that draw on them need 1 each" in words(step(["until outage", "why"], "one-pair", *shared)[1])


def test_a_graph_in_place_of_a_scenario_is_pointed_to_its_key(cli):
    assert cli("plan", "one-pair", "--graphml", "site.graphml", "--plot", "site.png").status == 0
    assert Path("site.png").read_bytes().startswith(b"\x89PNG")
    refused = cli("run", "site.graphml")
    assert refused.status == 2
    assert cli(*refused.err.partition("try: ehnet ")[2].split()).status == 0


@pytest.mark.parametrize(("relay", "is_idle"), [("R0", True), ("R2", False)])
def test_the_failure_of_an_idle_relay_is_pointed_out(cli, relay, is_idle):
    failure = f'changes.gone={{ do = "fail", nodes = ["{relay}"], at = "2 s" }}'
    report = cli("run", "one-pair", "--set", "time.blocks_per_interval=100", "--set", failure).out
    assert (f"{relay} failed, but forwarded no packet" in words(report)) == is_idle


@pytest.mark.parametrize(("start", "warns"), [("default", True), ("100%", False)])
def test_sizing_warns_of_batteries_that_start_empty(cli, start, warns):
    night = ("--set", "time.duration=2days", "--set", f"battery.initial={start}", "--jobs", 1)
    done = cli("size", "lora-year", *night, "--find", "battery.capacity=1000..2000mAh", "--outage", "0.1%")
    assert ("start almost empty" in words(done.err)) == warns


def test_sizing_says_why_no_value_has_a_plan(cli):
    weak = ("--set", "control.max_source_power=1mW", "--runs", 2, "--jobs", 1)
    told = words(cli("size", "one-pair", *weak, "--find", "harvest.mean=1..2mW", "--outage", "1%").err)
    assert "no value of harvest.mean at which every run has a plan. Pair 0" in told


@pytest.mark.parametrize(
    ("splits", "power", "told"),
    [
        ("0.1,0.2", 1, "beyond the swept"),
        ("0.1,0.6,0.99", 1, "= 0.6. "),
        ("0.6,0.1,0.99", 1, "= 0.6. "),
        ("0.1,0.2", 1e-9, "the same at every point"),
    ],
)
def test_the_best_throughput_is_named_only_where_there_is_one(cli, splits, power, told):
    keys = (
        "--set",
        "rf.time_share=0",
        "--set",
        "time.blocks_per_interval=400",
        "--set",
        f"control.source_power={power}",
    )
    report = words(cli("sweep", "rf-relay", *keys, "--over", f"rf.split={splits}", "--jobs", 1).out) + " "
    assert told in report
    assert ("beyond the swept" in report) == (told == "beyond the swept")


def test_equal_differences_in_a_few_runs_do_not_prove_the_mean():
    """Nine runs in ten differ by 0.25, and the others by −0.5. A third of all samples of ten show only the first."""
    rng = np.random.default_rng(0)
    samples = rng.choice([0.25, -0.5], (300, 10), p=[0.9, 0.1])
    estimates = [mean_of_differences(sample, are_ratios=True) for sample in samples if np.ptp(sample) == 0]
    assert len(estimates) > 50
    assert all(low <= 0.175 <= high for _, low, high in estimates)


def test_a_plans_two_files_need_two_names(cli):
    assert "--graphml and --plot both name" in cli("plan", "one-pair", "--graphml", "a.png", "--plot", "a.png").err


def test_a_default_among_the_swept_rates_is_reported(cli):
    short = ("--set", "time.blocks_per_interval=50", "--jobs", 1)
    assert "throughput is highest" in words(cli("sweep", "rf-relay", *short, "--over", "qos.rate=default,1,2").out)
