"""A run's counts and its timeline, against what pandas makes of the same run's log."""

import io

import numpy as np
import pandas as pd
import pytest
from helpers import on_both_engines, quiet, random_scenario, refused

import ehnet


def turns_of(log):
    """One row a pair-block."""
    turns = log[log.kind == "receive"].set_index(["block", "pair"])[["delivered"]].astype(int)
    turns["power"] = log[log.kind == "transmit"].set_index(["block", "pair"]).power
    turns["outage"] = turns.index.isin(log[log.kind == "energy_outage"].set_index(["block", "pair"]).index)
    return turns.reset_index()


def short_of_energy(seed):
    control = {"information": "causal", "replan": "interval" if seed % 3 == 0 else "never"}
    scenario = random_scenario(seed, hardware=seed % 2, capped=seed % 4 == 1, blocks=(7, 40), **control)
    blocks = scenario.time.intervals * scenario.time.blocks_per_interval
    warmup = int(np.random.default_rng(seed).integers(blocks)) * (seed % 5 < 3)
    return scenario.replace({"harvest.spread": 1, "time.warmup": warmup * 0.01}), warmup


@pytest.mark.parametrize("seeds", np.arange(60).reshape(3, -1).tolist())
def test_every_count_is_that_of_the_log(seeds, tmp_path):
    with_bursts = 0
    for seed in seeds:
        scenario, warmup = short_of_energy(seed)
        with quiet():
            if not ehnet.run(scenario, log=tmp_path / "a.jsonl").feasible:
                continue
            result = on_both_engines(scenario)
        assert ehnet.audit(tmp_path / "a.jsonl")
        turns = turns_of(ehnet.read_log(tmp_path / "a.jsonl")).query(f"block >= {warmup}")
        assert (result.pair_blocks, result.energy_outages) == (len(turns), turns.outage.sum())
        assert result.loss_ratio == pytest.approx(1 - turns.delivered.mean())
        assert (result.source_power, result.source_power_mean) == pytest.approx((turns.power.max(), turns.power.mean()))
        by_pair = turns.groupby("pair")[["outage", "delivered"]].agg(["sum", "mean"])
        counts = [list(vars(pair).values())[2:] for pair in result.pairs]
        assert np.allclose(counts, by_pair.to_numpy(float))
        out = turns[turns.outage]
        lengths = out.groupby(["pair", out.block - out.groupby("pair").cumcount()]).size().tolist() or [0]
        assert list(vars(result.bursts).values()) == pytest.approx(
            [np.count_nonzero(lengths), np.mean(lengths), max(lengths)]
        )
        with_bursts += max(lengths) > 1
    assert with_bursts >= 3


@pytest.mark.parametrize("seed", range(12))
def test_the_timeline_is_that_of_the_log(seed, tmp_path):
    scenario, _ = short_of_energy(seed)
    with quiet():
        result = ehnet.run(scenario, log=tmp_path / "a.jsonl")
        if not result.feasible:
            with refused("No feasible plan"):
                result.timeline()
            return
        table, simulation = result.timeline("30 ms"), ehnet.Simulation(scenario)
        # A level is highest just before a forward, and lowest just after one or at the edge of a block.
        edges = [simulation.batteries]
        while simulation.run(simulation.block + 1) is None:
            edges.append(simulation.batteries)
    edges = pd.DataFrame([*edges, simulation.batteries])
    log = ehnet.read_log(tmp_path / "a.jsonl")
    turns = turns_of(log)
    rows = turns.groupby(np.searchsorted(table.block, turns.block, side="right"))
    assert table.pair_blocks.tolist() == rows.size().tolist()
    assert table.energy_outages.tolist() == rows.outage.sum().tolist()
    assert table.delivered.tolist() == rows.delivered.sum().tolist()
    assert table.source_power.tolist() == pytest.approx(rows.power.mean().tolist())
    stops = [*table.block[1:], len(edges) - 1]
    for relay in result.relays:
        paid = log[(log.kind == "forward") & (log.node == relay.name)].reindex(columns=["block", "battery", "energy"])
        blocks, after, energy = paid.to_numpy(float).T
        at_edges = edges[relay.name].to_numpy()
        extremes = zip(table[f"{relay.name}_lowest"], table[f"{relay.name}_highest"], strict=True)
        for start, stop, found in zip(table.block, stops, extremes, strict=True):
            own = (start <= blocks) & (blocks < stop)
            levels = [*at_edges[start : stop + 1], *after[own], *(after + energy)[own]]
            assert found == pytest.approx((min(levels), max(levels)), abs=1e-12)
        assert table[f"{relay.name}_harvested"].sum() == pytest.approx(relay.harvested)


def test_the_warm_up_leaves_the_run_and_its_energy_accounts_alone():
    whole, warmed = (ehnet.run(ehnet.load("causal").replace({"time.warmup": time}), 4) for time in (0, "20 s"))
    assert (warmed.fingerprint, warmed.relays, warmed.pair_blocks) == (whole.fingerprint, whole.relays, 3000)
    with refused("time.warmup"):
        ehnet.run(ehnet.load("causal").replace({"time.warmup": "50 s"}))


WINTER = {
    "time": {"block": "10 min", "airtime": "5 min", "duration": "70 days"},
    "harvest.start": "1990-01-20 00:00",
    "battery": {"capacity": "300 J", "initial": "100 %"},
    "control": {"planner": "fixed", "source_power": "50 mW"},
}


def test_months_and_dates(tmp_path):
    scenario = ehnet.load("solar-day").replace(WINTER)
    with quiet():
        ehnet.run(scenario, log=tmp_path / "a.jsonl")
        result = on_both_engines(scenario)
        table = result.timeline("1 day")
    log = ehnet.read_log(tmp_path / "a.jsonl")
    dates = pd.Timestamp("1990-01-20") + pd.to_timedelta(log.time[log.kind == "energy_outage"], "s")
    assert result.months == dates.dt.strftime("%Y-%m").value_counts().to_dict()
    assert len(result.months) == 3
    assert f"1990-02: {result.months['1990-02']:,}" in str(result)
    assert table.date.tolist() == pd.date_range("1990-01-20", periods=70).tolist()


def test_the_timeline_from_the_command(cli):
    result = cli("run", "causal", "--run", 4, "--timeline", "t.csv", "--json").json
    assert pd.read_csv("t.csv").energy_outages.sum() == result["energy_outages"]
    assert "--timeline" in cli("run", "causal", "--timeline-step", "1 s").err
    assert "--timeline-step" in cli("run", "causal", "--timeline", "t.csv", "--timeline-step", "3 W").err


def test_goto_takes_a_date(cli, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("goto 1989-06-21 05:30\ngoto 06:00\ngoto 1989-07-01\n"))
    done = cli("step", "solar-day", "--set", "time.block=1 min")
    assert "Block 330, at its start, 19800 s (1989-06-21 05:30)" in done.out
    assert "Block 360, at its start" in done.out
    assert "The run goes from 1989-06-21 00:00" in done.out + done.err


def test_why_from_python():
    assert "R0 comes closest" in str(ehnet.run("causal", 4).why())
    simulation = ehnet.Simulation("causal", 4)
    next(event for event in simulation if event.kind == "energy_outage")
    assert str(simulation.why()) == str(ehnet.run("causal", 4).why(1073))
