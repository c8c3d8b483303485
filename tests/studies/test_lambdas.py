"""A swept lambda is shown by its formula, and stored as it always was."""

import math
import runpy
import sqlite3
from contextlib import closing

from matplotlib.figure import Figure

import ehnet
from ehnet.api.scenarios import layers_of
from ehnet.studies.points import points_of
from ehnet.views.labels import show

KEY = "control.selection"


def names_of(rules):
    points = points_of(layers_of("one-pair"), {KEY: rules})
    return [show(KEY, point.settings[KEY], point.typed.get(KEY)) for point in points]


def test_lambdas_of_one_line_or_one_loop_are_told_apart():
    rules = [lambda o: o.battery + o.cost, lambda o: o.battery - o.cost, lambda o: math.log(o.battery)]
    rules += [lambda o, weight=weight: weight**o.cost for weight in (0.5, -2)]
    assert names_of([ehnet.score(rule) for rule in rules]) == [
        "rule 1: battery + cost",
        "rule 2: battery - cost",
        "rule 3: math.log(battery)",
        "rule 4: 0.5 ** cost",
        "rule 5: (-2) ** cost",
    ]


def test_a_source_that_has_changed_or_is_missing_names_nothing(write):
    rule = runpy.run_path(write("rules.py", "rule = lambda o: o.battery + o.cost"))["rule"]
    write("rules.py", "rule = lambda o: o.battery - o.cost")
    assert names_of([ehnet.score(rule), ehnet.score(eval("lambda o: 1"))]) == ["unnamed rule 1", "unnamed rule 2"]


def test_a_study_without_the_names_resumes_and_gains_them(tmp_path):
    rules, path = [lambda turn: turn.active[0], lambda turn: turn.active[-1]], tmp_path / "s.db"
    short = ehnet.load("one-pair").replace({"time.blocks_per_interval": 2})
    ehnet.sweep(short, {KEY: rules, "topology.relays": [2, 3]}, 1, out=path, jobs=1)
    with closing(sqlite3.connect(path)) as store, store:
        store.execute("UPDATE points SET typed = '{}'")
    assert "unnamed rule 2" in str(ehnet.read_study(path))
    ehnet.sweep(short, {KEY: rules, "topology.relays": [3, 4]}, 1, out=path, jobs=1)
    study, panel = ehnet.read_study(path), Figure().subplots()
    assert sorted(study.summary()[KEY]) == ["<lambda> 1"] * 3 + ["<lambda> 2"] * 3
    study.plot(ax=panel)
    assert [text.get_text() for text in panel.get_legend().texts] == ["rule 1: active[0]", "rule 2: active[-1]"]
    assert str(study.compare(KEY, "rule 2: active[-1]")) == str(study.compare(KEY, "<lambda> 2"))
