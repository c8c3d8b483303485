"""Where tasks run: in this process, on the local cores, or on a dask cluster."""

import itertools
import os
import signal
import threading
import time
import warnings
from collections.abc import Generator, Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import nullcontext, suppress
from typing import TYPE_CHECKING, Any, TypeAlias

from ehnet._errors import ScenarioError, warn
from ehnet.studies.rows import Done, Task, work

if TYPE_CHECKING:
    from distributed import Client

Cluster: TypeAlias = "str | Client"  # a scheduler's address, or the user's own connection to one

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
        raise ScenarioError(f"A worker died, perhaps because memory ran out. Use fewer jobs. {_KEPT}") from None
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


def on_cluster(tasks: Iterator[Task], cluster: Cluster) -> Generator[Done, None, None]:
    """Yield tasks as they finish. dask gives those of a lost worker to another."""
    try:
        import distributed
    except ImportError:
        raise ScenarioError(
            "A cluster needs dask. Install ehnet with its extra: pip install 'ehnet[cluster]'."
        ) from None
    is_borrowed = isinstance(cluster, distributed.Client)
    client = _usable(cluster) if is_borrowed else _connect(cluster)
    address = client.scheduler.address if is_borrowed else cluster
    with nullcontext() if is_borrowed else client:  # the user's own client stays open
        if not client.nthreads():
            warn(f"The cluster has no worker yet, so the study waits. Start one with: dask worker {address}")
        pending = distributed.as_completed(loop=client.loop)
        counted = 0.0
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
        finally:
            if is_borrowed and client.status == "running":  # or the runs would go on after Ctrl-C
                with suppress(OSError, RuntimeError, CancelledError):
                    client.cancel(list(pending.futures))


def _connect(address: Any) -> Any:
    import distributed

    try:
        return distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        mend = "Start one with `dask scheduler`, and give its address, such as tcp://127.0.0.1:8786."
        raise ScenarioError(f"No dask scheduler answers at {address} ({error}). {mend}") from None


def _usable(client: Any) -> Any:
    if client.asynchronous:
        raise ScenarioError("cluster: the dask client is asynchronous. Pass one made without asynchronous=True.")
    if client.status != "running":
        raise ScenarioError(f"cluster: the dask client is {client.status}. Pass one that is connected to a scheduler.")
    return client
