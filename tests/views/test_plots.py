"""Pictures."""

import html
import os
import subprocess
import sys

import numpy as np
import pytest
from helpers import midway, refused
from matplotlib.figure import Figure

import ehnet


@pytest.mark.parametrize("backend", ["module://absent", "absent"])
def test_a_backend_that_is_not_installed(backend, tmp_path):
    script = "import ehnet; ehnet.plan('one-pair').plot('a.png')"
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=os.environ | {"MPLBACKEND": backend}, check=True)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no device that is always full")
@pytest.mark.parametrize("name", ["a.pdf", "a.svg", "a.png"])
def test_a_picture_on_a_full_disk(name, cli, tmp_path):
    cli("sweep", "one-pair", "--runs", 2, "--out", "s.db")
    (tmp_path / name).symlink_to("/dev/full")
    done = cli("report", "s.db", "--plot", name)
    assert (done.status, "No space left" in done.err) == (2, True)


def test_the_shaded_area_is_the_outage_ratio(tmp_path):
    result = ehnet.run("causal", run=4)
    percent, edges, _ = result.plot(tmp_path / "a.png").axes[-1].patches[0].get_data()
    assert np.average(percent, weights=np.diff(edges)) == pytest.approx(100 * result.energy_outage_ratio)


def test_a_long_run_shows_the_lowest_level_that_it_reached(tmp_path):
    year = {
        "time": {"block": "1 h", "airtime": "30 min", "duration": "300 days"},
        "harvest.start": 0,
        "topology.relays": 2,
    }
    result = ehnet.run(scenario := ehnet.load("solar-day").replace(year))
    panel = result.plot(tmp_path / "a.png").axes[1]
    lowest = {patch.get_label(): 1000 * patch.get_data().values.min() for patch in panel.patches if patch.get_label()}
    assert panel.get_ylabel() == "Stored energy (kJ)"
    assert lowest == pytest.approx({relay.name: relay.lowest for relay in result.relays if relay.forwarded})
    result = ehnet.run(scenario.replace({"topology.relays": 8}))
    cells = result.plot(tmp_path / "a.png").axes[1].collections[0].get_array()
    assert (1000 * cells.min(axis=1)).tolist() == pytest.approx([r.lowest for r in result.relays if r.forwarded])


def test_every_plot_draws_on_the_users_axes():
    figure = Figure()
    panels = figure.subplots(3)
    drawn = [ehnet.plan("one-pair"), ehnet.run("causal", 4), ehnet.sweep("causal", {"topology.relays": [2, 3]}, 2)]
    assert [thing.plot(ax=panel) for thing, panel in zip(drawn, panels, strict=True)] == [figure] * 3
    assert all(panel.has_data() for panel in panels)
    with refused("ax", "matplotlib axes"):
        drawn[0].plot(ax=figure)


def test_ratios_over_decades_get_a_log_axis_with_a_zero_as_a_bound(tmp_path):
    over = {("control.source_power", "relay.power"): ["10 dBm", "20 dBm", "32 dBm"]}
    study = ehnet.sweep(midway(blocks=2000, **{"control.selection": "best", "harvest.mean": 9}), over, 3, jobs=1)
    (panel,) = study.plot(tmp_path / "a.png").axes  # the given power is no result, so it has no panel
    limit = next(line for line in panel.lines if line.get_marker() == "v")
    assert (panel.get_yscale(), limit.get_xdata().tolist()) == ("log", [32])
    assert f"limit {study.points[-1]['metrics']['loss_ratio']['high']:.3g}" in panel.get_legend().texts[-1].get_text()


def test_two_long_axes_make_a_heat_map(tmp_path):
    study = ehnet.sweep("one-pair", {"topology.relays": range(1, 10), "harvest.mean": np.arange(1, 9) / 100}, 1, jobs=1)
    cells = study.plot(tmp_path / "a.png", metric="source_power").axes[0].images[0].get_array()
    assert np.allclose(cells.T.ravel(), 1000 * study.summary().source_power)


def test_the_page_in_a_notebook():
    page = ehnet.view("one-pair")
    assert html.unescape(page._repr_html_().split('srcdoc="')[1].removesuffix('"></iframe>')) == page.html
