"""The same rows from one worker, from two, from a cluster, and after a crash."""

import os
import signal
import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import closing, suppress

import pytest
from helpers import COMMAND, refused

import ehnet

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="these tests signal processes as Linux does")

RUNS = 200
SWEEP = [*COMMAND, "sweep", "three-pairs", "--over", "topology.relays=3,5", "--runs", str(RUNS)]


@pytest.fixture(scope="module")
def alone():
    return ehnet.sweep("three-pairs", {"topology.relays": [3, 5]}, RUNS, jobs=1).runs()


def saved(store):
    with suppress(sqlite3.Error), closing(sqlite3.connect(f"file:{store}?mode=ro", uri=True)) as database:
        return database.execute("SELECT count(*) FROM runs").fetchone()[0]
    return 0


def wait_for_rows(store, rows):
    deadline = time.monotonic() + 120
    while saved(store) < rows:
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_killed_interrupted_and_resumed_by_two_commands_at_once(tmp_path, alone):
    store = tmp_path / "s.db"
    for how in (signal.SIGKILL, signal.SIGINT):
        before = saved(store)
        sweep = subprocess.Popen(
            [*SWEEP, "--out", store, "--jobs", "2"], stderr=subprocess.PIPE, text=True, start_new_session=True
        )
        wait_for_rows(store, before + 12)
        (os.kill if how == signal.SIGKILL else os.killpg)(sweep.pid, how)
        errors = sweep.communicate(timeout=60)[1]  # this also waits for the workers, which hold the pipe
        assert before + 12 <= len(ehnet.read_study(store).runs()) < 2 * RUNS
        assert "Traceback" not in errors
    assert (sweep.returncode, "the same command resumes" in errors) == (130, True)
    both = [subprocess.Popen([*SWEEP, "--out", store, "--jobs", "1"]) for _ in range(2)]
    assert [sweep.wait() for sweep in both] == [0, 0]
    assert ehnet.read_study(store).runs().equals(alone)


def test_a_full_disk_loses_no_saved_run(tmp_path, alone):
    import resource

    store = tmp_path / "s.db"
    full = subprocess.run(
        [*SWEEP, "--out", store, "--jobs", "1"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (45_000, 45_000)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},  # the limit would leave files of bytecode cut short
        capture_output=True,
        text=True,
    )
    assert (full.returncode, "Every run that was saved is kept" in full.stderr) == (2, True)
    kept = ehnet.read_study(store).runs()
    assert 0 < len(kept) == len(kept.merge(alone))


def test_a_cluster_that_loses_a_worker(tmp_path, alone):
    distributed = pytest.importorskip("distributed")
    store, elsewhere = tmp_path / "s.db", tmp_path / "elsewhere"
    elsewhere.mkdir()
    with distributed.LocalCluster(
        n_workers=0, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        start = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address, "--host", "127.0.0.1"]
        workers = [
            subprocess.Popen([*start, "--no-nanny", "--no-dashboard", "--nthreads", "1"], cwd=elsewhere)
            for _ in range(2)
        ]
        try:
            cluster.wait_for_workers(2, timeout=120)
            killer = threading.Thread(target=lambda: (wait_for_rows(store, 30), workers[0].kill()))
            killer.start()
            study = ehnet.sweep(
                "three-pairs", {"topology.relays": [3, 5]}, RUNS, out=store, cluster=cluster.scheduler_address
            )
            killer.join()
            assert workers[0].wait() == -signal.SIGKILL
            assert study.runs().equals(alone)

            # The workers have neither the trace nor the module of the plug-in.
            (tmp_path / "sun.csv").write_text("time (s),power (mW)\n0,20\n0.1,30\n")
            scenario = ehnet.Scenario(
                harvest={"model": "trace", "file": tmp_path / "sun.csv"}, control={"selection": last}
            )
            here = ehnet.sweep(scenario, runs=4, jobs=1).runs()
            assert ehnet.sweep(scenario, runs=4, cluster=cluster.scheduler_address).runs().equals(here)
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_the_users_own_client_is_used_and_left_open(alone):
    distributed = pytest.importorskip("distributed")
    with distributed.Client(
        processes=False, n_workers=1, threads_per_worker=1, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as client:
        runs = ehnet.sweep("three-pairs", {"topology.relays": [3]}, 3, cluster=client).runs()
        assert runs.fingerprint.tolist() == alone.fingerprint[:3].tolist()
        assert client.submit(abs, -1).result() == 1
    with refused("cluster: the dask client is closed"):
        ehnet.sweep("one-pair", runs=1, cluster=client)


def last(turn):
    return turn.active[-1]


def test_plug_ins_in_a_script_with_no_main_guard(tmp_path):
    (tmp_path / "values.py").write_text("most = 0.01")
    (tmp_path / "script.py").write_text("""
import ehnet, values

values.most = 0.04  # a worker that imported the module would not see this

class Counting:
    calls = 0
    def select(self, turn):
        self.calls += 1
        return turn.active[self.calls % len(turn.active)]

weather = lambda relay, times, rng: rng.uniform(0, values.most, len(times))
scenario = ehnet.load("three-pairs").replace({"harvest.model": weather})
over = {"control.selection": [Counting(), lambda turn: turn.active[0].name]}
one, two = (ehnet.sweep(scenario, over, 12, jobs=jobs).runs() for jobs in (1, 2))
print(one.equals(two), set(one.status), len(one))
""")
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("True {'ok'} 24\n", "")


def test_one_core_allowed_means_one_worker():
    script = "import os; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]); "
    script += "import ehnet.studies.workers as w; print(w.usable_cores())"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "1\n"
