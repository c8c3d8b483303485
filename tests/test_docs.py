"""The manual's examples run as they are printed, and its reference is complete."""

import doctest
import inspect
import io
import re
import runpy
import shlex
import sys
import textwrap
from pathlib import Path

import pytest
import typer
from helpers import ROOT, flags_of, quiet

import ehnet
from ehnet import _limits
from ehnet.cli import app
from ehnet.scenario.change_keys import CHANGE_KEYS
from ehnet.scenario.keys import KEYS

DOCS = ROOT / "docs"
PAGES = [
    page
    for page in (ROOT / "README.rst", *sorted(DOCS.glob("*.rst")))
    if re.search(":: (console|pycon)", page.read_text("utf-8"))
]
BLOCK = re.compile(r"^\.\. code-block:: (\w+)\n(?:   :caption: (.*)\n)?\n((?:(?:   .*)?\n)+)", re.MULTILINE)
LOOSELY = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def output_of(command, shown, cli, monkeypatch, capsys):
    """Run a line of a console. What the page shows after the stepper's prompts is its input."""
    program, *arguments = shlex.split(command)
    if program == "python":
        monkeypatch.setattr(sys, "argv", arguments)
        runpy.run_path(str(ROOT / arguments[0]))
        return capsys.readouterr().out
    monkeypatch.setattr(sys, "stdin", io.StringIO("".join(re.findall(r"(?m)^\(block \d+\) (.*\n)", shown))))
    done = cli(*arguments)
    return done.err.replace(f"{Path.cwd()}/", "") + done.out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_of_a_page(page, cli, write, monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "100")
    monkeypatch.setattr("ehnet._progress._BAR_AFTER", float("inf"))
    # The other tests fill the cores, so workers would only cost their start.
    monkeypatch.setattr("ehnet.studies.sweep.usable_cores", lambda: 1)
    names = {}
    for language, caption, body in BLOCK.findall(page.read_text("utf-8")):
        body = textwrap.dedent(body)
        if caption:
            write(caption, body)
        elif language == "console":
            for command, shown in re.findall(r"(?m)^\$ (.*)\n((?:(?!\$ ).*\n)*)", body):
                printed = output_of(command, shown, cli, monkeypatch, capsys)
                untimed = re.sub(r"[\d.e-]+ s to", "... s to", shown)
                assert doctest.OutputChecker().check_output(untimed, printed, LOOSELY), f"$ {command}\n{printed}"
                assert ("error:" in printed) == ("error:" in shown), printed
        elif language == "pycon":
            examples, report = doctest.DocTestParser().get_doctest(body, names, page.name, None, 0), []
            failed, _ = doctest.DocTestRunner(optionflags=LOOSELY).run(examples, out=report.append, clear_globs=False)
            assert not failed, "".join(report)
            names = examples.globs


@pytest.mark.parametrize("name", ["hardening", "controllers", "month", "own_rule", "wall"])
def test_an_example_draws_its_picture(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [name, "2"])
    with pytest.importorskip("matplotlib").rc_context(), quiet():
        runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
    assert (tmp_path / f"{name}.png").stat().st_size > 10_000


def sections(page):
    parts = re.split(r"(?m)^(.+)\n[-=]{3,}\n", (DOCS / page).read_text("utf-8"))
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def test_every_key_is_in_the_reference_with_its_default():
    rows = {
        f"{section}.{key}".removeprefix("Scenario keys."): default.strip()
        for section, text in sections("keys.rst").items()
        for key, default in re.findall(r"(?m)^   ``(\w+)`` \|(.*?)\|", text)
    }
    assert set(rows) == {*KEYS, "extends", *(f"changes.{key}" for key in CHANGE_KEYS)}
    rows = {key: value for key, value in rows.items() if key in KEYS}
    defaults = {key: value.split(", ") if ", " in value else value for key, value in rows.items() if value}
    with quiet():
        written, plain = ehnet.Scenario().replace(defaults), ehnet.Scenario()
    for section in {key.partition(".")[0] for key in defaults}:
        assert getattr(written, section) == getattr(plain, section)


def test_the_tables_of_keys_are_those_of_their_declarations():
    page = (DOCS / "keys.rst").read_text("utf-8")
    assert runpy.run_path(DOCS / "update_keys.py")["updated"](page) == page, "Run docs/update_keys.py."


def test_every_flag_field_and_limit_is_in_the_reference(cli):
    commands = sections("commands.rst")
    for name, command in typer.main.get_command(app).commands.items():
        assert all(flag in commands[f"ehnet {name}"] + commands["Commands"] for flag in flags_of(command))
    run, point = (
        cli("run", "one-pair", "--json").json,
        cli("sweep", "one-pair", "--runs", 2, "--json").json["points"][0],
    )
    fields = {"run": [*run, *run["relays"][0]], "plan": cli("plan", "one-pair", "--json").json, "sweep": point}
    sized = cli("size", "causal", "--find", "harvest.mean=1..2", "--outage", 0.5, "--runs", 1, "--json").json
    for name, keys in (fields | {"size": [*sized, *sized["points"][0]]}).items():
        assert all(f"``{key}``" in commands[f"ehnet {name}"] for key in keys)
    limits = (DOCS / "limits.rst").read_text("utf-8")
    for name, limit in vars(_limits).items():
        if name.isupper() and name not in ("BLOCKS", "RUN_NUMBER"):
            assert (f"| {limit // 2**20} MiB" if name.endswith("BYTES") else f"| {limit:,}") in limits


def test_every_public_name_is_in_the_reference_with_its_arguments():
    found = {}
    for inner, name, arguments in re.findall(
        r"(?m)^( *)\.\. (?:class|function|exception|method):: (\w+)(.*)", (DOCS / "python.rst").read_text("utf-8")
    ):
        thing = getattr(found[next(reversed(found))] if inner else ehnet, name)
        found |= {} if inner else {name: thing}
        if arguments:
            parameters = inspect.signature(thing).parameters.values()
            plain = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
            assert str(inspect.Signature(plain)) == arguments, name
    assert set(found) == set(ehnet.__all__)


def test_the_manual_builds_without_warnings(tmp_path):
    build = pytest.importorskip("sphinx.cmd.build")
    assert build.build_main(["-q", "-W", str(DOCS), str(tmp_path)]) == 0


def test_the_citation_names_this_version():
    assert f"\nversion: {ehnet.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
