"""Where tasks run: in this process, on the local cores, or on a dask cluster."""

import itertools
import os
import signal
import threading
import time
import warnings
from collections.abc import Generator, Iterator
from concurrent.futures import BrokenExecutor, CancelledError

from ehnet._errors import ScenarioError, warn
from ehnet.studies.rows import Done, Task, work

_KEPT = "Finished runs are kept in the study's file, if it has one, and the same command resumes."


def usable_cores() -> int:
    """Count the cores that this process may use, which can be fewer than the machine has."""
    import joblib

    return joblib.cpu_count()


def on_cores(tasks: Iterator[Task], jobs: int) -> Generator[Done, None, None]:
    """Yield tasks as they finish."""
    if jobs == 1:
        yield from map(work, tasks)
        return
    import joblib

    parallel = joblib.Parallel(
        jobs, "loky", return_as="generator_unordered", batch_size=1, initializer=_follow, initargs=(os.getpid(),)
    )
    results = parallel(joblib.delayed(work)(task) for task in tasks)
    try:
        for done in results:  # noqa: UP028 - `yield from` would close it outside the filter below
            yield done
    except BrokenExecutor:
        raise ScenarioError(f"A worker died, perhaps for want of memory. Use fewer jobs. {_KEPT}") from None
    finally:
        with warnings.catch_warnings(action="ignore"):  # that tasks were cancelled, after Ctrl-C
            results.close()


def _follow(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def on_cluster(tasks: Iterator[Task], address: str) -> Generator[Done, None, None]:
    """Yield tasks as they finish. dask gives those of a lost worker to another."""
    try:
        import distributed
    except ImportError:
        raise ScenarioError(
            "A cluster needs dask. Install ehnet with its extra: pip install 'ehnet[cluster]'."
        ) from None
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        mend = "Start one with `dask scheduler`, and give its address, such as tcp://127.0.0.1:8786."
        raise ScenarioError(f"No dask scheduler answers at {address} ({error}). {mend}") from None
    with client:
        if not client.nthreads():
            warn(f"The cluster has no worker yet, so the study waits. Start one with: dask worker {address}")
        pending, counted = distributed.as_completed(loop=client.loop), 0.0
        try:
            while True:
                if time.monotonic() > counted + 2:  # workers come and go
                    counted, room = time.monotonic(), 2 + 2 * sum(client.nthreads().values())
                for task in itertools.islice(tasks, max(0, room - pending.count())):
                    pending.add(client.submit(work, task, pure=False))  # not pure, or dask would merge equal tasks
                if pending.is_empty():
                    return
                yield next(pending).result()
        except (OSError, ImportError, CancelledError, RuntimeError, distributed.KilledWorker) as error:
            mend = "Check that the scheduler runs, and that every worker has ehnet."
            raise ScenarioError(f"The cluster at {address} failed ({str(error)[:300]}). {mend} {_KEPT}") from None
