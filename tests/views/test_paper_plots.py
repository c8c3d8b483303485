"""Pictures for a paper: their width, one result against another, and bounds."""

import re
import struct

import numpy as np
import pytest
from helpers import refused
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.text import Text

import ehnet
from ehnet.studies.results import PointResult, Results
from ehnet.studies.rows import OK, Row
from ehnet.views import metrics


def study_of(ratios, name="made up"):
    """Each point's runs have these outage ratios, at a power of about as many watts as it has relays."""
    points = []
    for relays, own in ratios.items():
        powers = relays + np.linspace(-0.1, 0.1, len(own))
        rows = [
            Row(run, OK, power, power, ratio, 1 - ratio, power - 0.5, "f", None, ratio, 1)
            for run, (power, ratio) in enumerate(zip(powers, own, strict=True))
        ]
        points.append(PointResult({"topology.relays": relays}, "{run}", rows, {"control.information": "causal"}, {}))
    return ehnet.Study(Results(name, points), ())


FALLING = {2: [0.4, 0.5], 3: [0.001, 0.002], 4: [0.0, 0.0]}


def test_the_file_is_as_wide_as_asked_whatever_the_users_settings(tmp_path):
    study = study_of(FALLING)
    with rc_context({"savefig.bbox": "tight"}):
        for name, width in (("a.pdf", "3.5in"), ("a.svg", "252pt"), ("a.png", "8.8 cm")):
            study.plot(tmp_path / name, metric="source_power", width=width)
    assert float(re.search(rb"MediaBox \[ 0 0 (\S+)", (tmp_path / "a.pdf").read_bytes())[1]) == pytest.approx(252)
    assert float(re.search(r'width="(.*?)pt', (tmp_path / "a.svg").read_text())[1]) == pytest.approx(252 * 72 / 72.27)
    png = (tmp_path / "a.png").read_bytes()
    (pixels,), (per_metre,) = struct.unpack_from(">I", png, 16), struct.unpack_from(">I", png, png.index(b"pHYs") + 4)
    assert pixels / per_metre == pytest.approx(0.088, rel=1e-4)


def test_in_a_column_the_text_is_readable_and_inside(tmp_path):
    figure = study_of(FALLING, "a $long$ name that goes on " * 4).plot(tmp_path / "a.svg", width="60mm")
    assert {text.get_fontsize() for text in figure.findobj(Text) if text.get_text()} <= {7, 8}
    figure.draw_without_rendering()
    drawn = figure.get_tightbbox()
    assert figure.bbox_inches.contains(*drawn.min)
    assert figure.bbox_inches.contains(*drawn.max)
    (legend,) = filter(None, (panel.get_legend() for panel in figure.axes))
    assert not any(legend.get_window_extent().overlaps(panel.bbox) for panel in figure.axes)


def test_a_width_needs_a_unit_and_a_figure_of_ehnets_own():
    with refused("3.5", "88mm"):
        study_of(FALLING).plot(width=3.5)
    with refused("width", "ax"):
        study_of(FALLING).plot(width="88mm", ax=Figure().subplots())


def test_one_result_against_another_has_both_intervals():
    study, panel = study_of({3: [0.2, 0.3, 0.25], 2: [0.4, 0.5, 0.45]}), Figure().subplots()
    study.plot(x="source_power", ax=panel)
    table = study.summary().sort_values("topology.relays")
    assert np.allclose(panel.lines[0].get_xydata(), [[2, 0.45], [3, 0.25]])
    level, upright = (np.array(bars.get_segments()) for bars in panel.collections)
    assert np.allclose(level[:, :, 0], table[["source_power_low", "source_power_high"]])
    assert np.allclose(upright[:, :, 1], table[["energy_outage_ratio_low", "energy_outage_ratio_high"]])
    assert [(text.get_text(), text.xy[0]) for text in panel.texts] == [("2", 2), ("3", 3)]


@pytest.mark.parametrize("x", [None, "source_power"])
@pytest.mark.parametrize(("least", "runs"), [(0.001, 1), (0.001, 20), (0.01, 1000), (0.2, 20)])
def test_a_point_with_no_outage_is_a_bound_below_all_others(least, runs, x):
    panel = Figure().subplots()
    study_of({2: [0.5, 0.6], 3: [least] * 2, 4: [0.0] * runs}).plot(metric="energy_outage_ratio", x=x, ax=panel)
    (bound,) = (line for line in panel.lines if line.get_marker() == "v" and len(line.get_xdata()))
    spot = bound.get_transform().transform(bound.get_xydata()[0])
    assert panel.bbox.y0 - 1e-6 <= spot[1] < panel.transData.transform((3, least))[1]
    assert panel.bbox.containsx(spot[0])
    if runs == 1000:  # its limit is low enough to stand at
        assert bound.get_ydata()[0] == pytest.approx(3.69 / runs, rel=0.01)


def test_a_second_metric_can_be_a_dashed_line(monkeypatch):
    monkeypatch.setitem(metrics.BESIDE, "source_power", "offline_power")
    study_of(FALLING).plot(metric="source_power", ax=(panel := Figure().subplots()))
    dashed = next(line for line in panel.lines if line.get_linestyle() == "--")
    assert dashed.get_ydata() == pytest.approx([1.5, 2.5, 3.5])


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--plot a.jpg", ".png"),
        ("--plot absent/a.png", "does not exist"),
        ("--table a.txt", ".tex"),
        ("--width 88mm", "--plot"),
        ("--x source_power", "--plot"),
        ("--plot a.png --width 88", "88mm"),
        ("--plot a.png --width 88in", "50 to 500 mm"),
        ("--plot a.png --x sorce_power", "Did you mean 'source_power'"),
        ("--plot a.png --metric offline_power", "causal"),
        ("--plot a.png --x loss_ratio --metric loss_ratio", "itself"),
    ],
)
def test_a_sweep_refuses_before_its_first_run(flags, words, cli, tmp_path):
    done = cli("sweep", "one-pair", "--out", "s.db", *flags.split())
    assert (done.status, words in done.err, list(tmp_path.iterdir())) == (2, True, [])


def test_a_sweep_draws_and_keeps_its_json_clean(cli, tmp_path):
    flags = "--over topology.relays=2,3 --runs 1 --plot a.svg --x source_power --width 3in --json"
    assert len(cli("sweep", "one-pair", *flags.split()).json["points"]) == 2
    assert 'width="216pt"' in (tmp_path / "a.svg").read_text()
