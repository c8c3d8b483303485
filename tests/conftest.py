import functools
import gc
import io
import json
import os
import signal
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
import typer
from hypothesis import HealthCheck, settings

from ehnet.cli import main

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
_STARTED_IN = Path.cwd()
# The tests load many large libraries into one process, and Python would search all their objects for cycles too often.
gc.set_threshold(100_000)
# The test workers fill the cores already, so threads of linear algebra would only wait for each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Without bytecode, each of the dozens of processes that the tests start would parse ehnet's sources again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
# A shell's background job ignores Ctrl-C. The commands that the tests interrupt would inherit that, and run on.
signal.signal(signal.SIGINT, signal.default_int_handler)
# typer builds all commands from their annotations at each call, which takes longer than most commands do.
typer.main.get_command = functools.cache(typer.main.get_command)


@pytest.fixture(scope="session", autouse=True)
def _shared_start(request):
    from warm_up import compile_a_share  # not before numpy has been told about its threads

    from ehnet.readers.traces import trace

    # Many tests read the same few weather files, between which others read many small ones.
    trace._from_text = functools.lru_cache(256)(trace._from_text.__wrapped__)
    gc.freeze()  # what has been imported stays, so no search for cycles need visit it
    worker = getattr(request.config, "workerinput", None)
    if worker and len(request.session.items) > 500:  # a few tests need only a few of the loops
        compile_a_share(int(worker["workerid"].removeprefix("gw")), worker["workercount"])


@pytest.fixture
def data():
    """The folder of real files that others published."""
    if not (folder := os.environ.get("EHNET_TEST_DATA")):
        pytest.skip("EHNET_TEST_DATA does not name the folder of published traces")
    return _STARTED_IN / folder


@dataclass
class Done:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return Done(stopped.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def write(tmp_path):
    def write_file(name, content):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write_file


@pytest.fixture
def step(cli, monkeypatch):
    """Pipe commands into the stepper, and return its answer to each."""

    def converse(commands, *arguments):
        monkeypatch.setattr(sys, "stdin", io.StringIO("\n".join([*commands, ""])))
        done = cli("step", *arguments)
        assert done.status == 0
        return [answer.partition("\n")[2] for answer in done.out.split("(block ")[1:-1]]

    return converse
