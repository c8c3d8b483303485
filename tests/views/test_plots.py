"""Pictures."""

import os
import subprocess
import sys

import pytest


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
