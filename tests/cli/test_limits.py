"""Input past a limit is refused before memory is set aside for it, and output is whole or absent."""

import gzip
import json
import subprocess
import sys
import zipfile

import pytest
from helpers import refused

import ehnet
from ehnet._files import whole

SCRIPT = """
import json, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (4 * 2**30, 4 * 2**30))
from ehnet.cli import main
for arguments in json.loads(sys.argv[1]):
    try:
        main(arguments)
    except SystemExit as stop:
        print(stop.code)
"""


def changed(*changes):
    return ["run", "one-pair", *(word for change in changes for word in ("--set", change))]


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap is Linux's")
def test_input_past_a_limit_is_refused_under_a_memory_cap(tmp_path, write):
    endless = gzip.compress(b"1" * 2**24) * 400  # 6.7 GB in one line
    for name in ("log.jsonl.gz", "table.csv.gz", "scenario.toml"):
        write(name, endless)
    ehnet.run("one-pair", log=tmp_path / "true.jsonl")
    header = (tmp_path / "true.jsonl").read_bytes().partition(b"\n")[0]
    write("later.jsonl.gz", gzip.compress(header + b"\n") + endless)
    write("blank.jsonl.gz", gzip.compress(header) + gzip.compress(b"\n" * 2**24) * 400)
    with zipfile.ZipFile(tmp_path / "sheet.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        book.writestr("xl/worksheets/sheet1.xml", bytes(2**28 + 1))
    with zipfile.ZipFile(tmp_path / "table.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("table.csv", bytes(2**28 + 1))
    write("many.json.gz", gzip.compress(b"[" + b"[]," * 2**23, compresslevel=1))
    write("deep.json", "[" * 100_000)
    write("wide.csv", ",".join("1" * 5000) + "\n")
    write("deep.toml", "seed = " + "[" * 5000 + "]" * 5000)
    for level in range(40):
        write(f"{level}.toml", f'extends = "{level + 1}.toml"')
    commands = [
        changed("topology.relays=1000000000"),
        changed("topology.pairs=1000000000"),
        changed("time.intervals=1000000000"),
        changed("time.duration=1000 years"),
        changed("topology.pairs=1000", "topology.relays=10000"),
        changed("topology.relays=10000", "time.intervals=2000000"),
        changed("topology.pairs=1000", "topology.relays=100", "time.intervals=100000"),
        changed("topology.relays=table.csv.gz"),
        ["sweep", "one-pair", "--over", "seed=0..1000000000"],
        ["sweep", "one-pair", "--over", "seed=0..999", "--over", "topology.relays=1..1000"],
        ["sweep", "one-pair", "--over", "seed=0..99", "--runs", "10000000"],
        *(["run", name] for name in ("scenario.toml", "deep.toml", "0.toml")),
        *(
            ["trace", name]
            for name in ("table.csv.gz", "sheet.xlsx", "wide.csv", "table.zip", "many.json.gz", "deep.json")
        ),
        *(["audit", name] for name in ("log.jsonl.gz", "later.jsonl.gz", "blank.jsonl.gz")),
        ["view", "later.jsonl.gz", "--out", "a.html"],
    ]
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT, json.dumps(commands)], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout.split() == ["2"] * len(commands), done.stderr
    for command, message in zip(commands, done.stderr.splitlines(), strict=True):
        assert "limit" in message or "nested past" in message, command


def test_a_failed_write_keeps_the_old_file(write, tmp_path):
    old = write("out.csv", "old")
    with refused("out.csv cannot be written", "No space"), whole(old) as draft:
        draft.write_text("half")
        raise OSError(28, "No space left on device")
    assert (old.read_text(), list(tmp_path.iterdir())) == ("old", [old])


@pytest.mark.parametrize("output", [["run", "--log"], ["plan", "--graphml"], ["view", "--out"], ["sweep", "--out"]])
@pytest.mark.parametrize("target", ["s.toml", "base.toml", "sun.csv", "link"])
def test_no_output_replaces_an_input(output, target, cli, write, tmp_path):
    write("s.toml", 'extends = "base.toml"')
    write("base.toml", '[harvest]\nmodel = "trace"\nfile = "sun.csv"')
    (tmp_path / "link").symlink_to(write("sun.csv", "t,power (mW)\n0,20\n0.1,30\n"))
    before = (tmp_path / target).read_bytes()
    assert cli(output[0], "s.toml", output[1], target).status == 2
    assert (tmp_path / target).read_bytes() == before


def test_no_output_replaces_a_study_or_another_scenario(cli, write):
    cli("sweep", "one-pair", "--runs", 1, "--out", "s.db")
    for target in ("s.db", write("other.toml", "seed = 1")):
        assert "would be lost" in cli("view", "one-pair", "--out", target).err
    assert "ehnet report" in cli("sweep", "one-pair", "--out", "table.csv").err
