"""Episodes of energy outages, and what the plan in force had expected."""

import itertools

import numpy as np
import pytest
from helpers import events, midway, on_both_engines, quiet

import ehnet
from ehnet.simulation.episodes import Episodes


def gathered(blocks):
    found = []
    for block in blocks:
        if found and block - found[-1][1] < 100:
            found[-1][1:] = block, found[-1][2] + 1
        else:
            found.append([block, block, 1])
    return found


def as_lists(episodes):
    return [[episode.first_block, episode.last_block, episode.outages] for episode in episodes]


@pytest.mark.parametrize("seed", range(20))
def test_episodes_do_not_depend_on_how_the_blocks_are_cut(seed):
    rng = np.random.default_rng(seed)
    is_outage = rng.random((6000, 2)) < 0.006
    episodes = Episodes(2, start=150)
    cuts = [0, *sorted(rng.integers(6000, size=seed)), 6000]
    for first, stop in itertools.pairwise(cuts):
        episodes.add(np.where(is_outage[first:stop], 1, 2), first)
    found = gathered(block for block in np.nonzero(is_outage)[0] if block >= 150)
    assert episodes.count == len(found)
    assert as_lists(episodes.worst) == sorted(found, key=lambda episode: -episode[2])[:10]


@pytest.mark.parametrize(("gap", "expected"), [(99, [[10, 110, 3]]), (100, [[110, 111, 2], [10, 10, 1]])])
def test_outages_a_hundred_blocks_apart_are_two_episodes(gap, expected):
    fail = {"do": "fail", "nodes": ["R0"]}
    changes = {
        "first": fail | {"at": "10 blocks", "lasts": "1 block"},
        "second": fail | {"at": f"{10 + gap} blocks", "lasts": "2 blocks"},
    }
    assert as_lists(on_both_engines(midway(1, 300, changes=changes)).worst_episodes) == expected


def test_the_episodes_of_a_run_are_those_of_its_events():
    scenario = ehnet.load("causal").replace({"topology.pairs": 3, "topology.relays": 7, "time.intervals": 4})
    found = gathered(event.block for event in events(scenario, "energy_outage", 2))
    result = on_both_engines(scenario, 2)
    assert result.episodes == len(found) > 1
    assert as_lists(result.worst_episodes) == sorted(found, key=lambda episode: -episode[2])


def test_bad_nights_are_listed_with_their_dates(step):
    keys = ["--set", "battery.capacity=60 mAh"]
    result = ehnet.run(ehnet.load("lora-year").replace({"battery.capacity": "60 mAh"}))
    worst = result.worst_episodes[0]
    date = str(np.datetime64("1989-07-01T00:00") + worst.first_block).replace("T", " ")
    assert f"the worst with {worst.outages:,} energy outages in blocks {worst.first_block}.." in str(result)
    assert str(result).count(date) == 2
    there, why = step(["goto worst", "why"], "lora-year", *keys)
    assert date in there
    assert f"Block {worst.first_block}, pair" in why
    assert "energy outage" in why


def test_why_holds_the_forecast_against_the_harvest():
    """The plan of block 0 takes 20 mW to last. From block 100 on, 2 mW come."""
    with quiet():
        scenario = ehnet.Scenario(
            time={"blocks_per_interval": 100},
            topology={"relays": [[50, 50]]},
            battery={"initial": 0.002},
            harvest={"model": "table", "rates": [[0.02, 0.002]]},
            control={"information": "causal"},
        )
        result = ehnet.run(scenario)
    block = result.worst_episodes[0].first_block
    expected, came = 0.2 * (block + 1), 20 + 0.02 * (block + 1 - 100)
    text = " ".join(str(result.why(block)).split())
    assert "made in block 0" in text
    assert f"expected the candidates to harvest {expected:.4g} mJ, and {came:.4g} mJ came" in text
    assert f"{came / expected - 1:+.1%}" in text
    assert "expected" not in str(result.why(0))


def test_a_run_with_no_outage_has_no_worst_episode(step):
    assert "no energy outage" in step(["goto worst"], "one-pair")[0]
