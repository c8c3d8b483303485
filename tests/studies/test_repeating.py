"""The printed command repeats its run, in the shell at hand."""

import ntpath
import re
import shlex

import pytest

import ehnet
from ehnet.studies.commands import for_this_shell

TRACE = "time (s),power (mW)\n0,20\n0.1,30\n"


def printed_command(done):
    return done.out.rstrip().splitlines()[-1].strip()


def test_a_trace_on_another_drive(write, cli, monkeypatch):
    trace = write("sun.csv", TRACE)
    monkeypatch.setattr("ehnet.studies.commands.os.path.relpath", lambda path: ntpath.relpath("D:/sun.csv", "C:/"))
    done = cli("sweep", "one-pair", "--runs", 1, "--set", "harvest.model=trace", "--set", f"harvest.file={trace}")
    assert (done.status, str(trace) in printed_command(done)) == (0, True)


@pytest.mark.parametrize("name", ["my\xa0sun", "sun\u200c", "it's"])
def test_odd_characters_in_a_name(name, write, cli):
    write(f"{name}.csv", TRACE)
    write("my\xa0site.toml", '[harvest]\nmodel = "trace"')
    done = cli("sweep", "my\xa0site.toml", "--runs", 1, "--set", f"harvest.file={name}.csv", "--out", "s.db")
    again = cli(*shlex.split(printed_command(done))[1:], "--json")
    assert again.json["fingerprint"] == ehnet.read_study("s.db").runs().fingerprint[0]


def test_on_windows_words_stand_in_double_quotes_and_hold_none(cli, monkeypatch):
    changes = ["--set", 'topology.relays=[{name = "old mast", at = [50, 50]}]', "--set", "harvest.mean=15 mW"]
    cli("sweep", "one-pair", "--runs", 1, *changes, "--out", "s.db")
    study = ehnet.read_study("s.db")
    with monkeypatch.context() as windows:
        windows.setattr("sys.platform", "win32")
        command = study.points[0]["worst"]["command"]
        assert for_this_shell("ehnet run 'cost $5.toml' --run 3").startswith("ehnet.run(scenario, run=3)")
    assert '--set "harvest.mean=15 mW"' in command
    words = [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', command)]
    assert cli(*words[1:], "--json").json["fingerprint"] == study.runs().fingerprint[0]
