"""The one batch runner, on any concurrent.futures.Executor."""

import gc
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait
from contextlib import contextmanager
from typing import Any, TypeVar

from sdpcredit import checks
from sdpcredit.errors import InputError, SdpcreditError

Task = TypeVar("Task")
Result = TypeVar("Result")
Progress = Callable[[int, int], None]  # told how much is done, and of how much

RESTARTS = 3
GC_THRESHOLD = 100_000  # collecting often only rescans the libraries that were just imported
_IN_FLIGHT = 512
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def run_batch(
    function: Callable[[Task], Result], tasks: Sequence[Task], jobs: int | None = None, executor: Executor | None = None
) -> Iterator[tuple[int, Result]]:
    """Each task's index and result, as they finish.

    Without an executor, `jobs` processes of this machine do the work (all its cores by default), and are replaced if
    one dies. Leaving the loop early, as Ctrl-C does, cancels the rest.
    """
    if executor is not None:
        running: dict[Future[Result], int] = {}
        try:
            yield from _drain(executor, function, tasks, set(range(len(tasks))), running, _IN_FLIGHT)
        finally:
            for future in running:
                future.cancel()
        return
    workers = worker_count(jobs)
    if workers == 1 or len(tasks) <= 1:
        yield from enumerate(map(function, tasks))
        return
    left = set(range(len(tasks)))
    failures = 0
    while left:
        pool, before = local_pool(workers), len(left)
        try:
            yield from _drain(pool, function, tasks, left, {}, 4 * workers)
        except BrokenExecutor:
            failures = failures + 1 if len(left) == before else 1
            if failures > RESTARTS:
                raise SdpcreditError(
                    "Worker processes keep dying, perhaps for lack of memory: use fewer jobs."
                ) from None
        finally:
            if left:
                pool.shutdown(wait=True, kill_workers=True)


def worker_count(jobs: int | None) -> int:
    from joblib import cpu_count

    return int(cpu_count()) if jobs is None else checks.whole("jobs", jobs, 1, 1024)


def local_pool(workers: int) -> Any:
    """Processes that stay for the next batch, since each takes a second to start."""
    from joblib.externals.loky import get_reusable_executor

    return get_reusable_executor(
        workers, timeout=120, initializer=_start_worker, initargs=(os.getpid(),), env=_ONE_THREAD
    )


def start_early(jobs: int | None, task: Callable[[], object]) -> None:
    """Start the local workers on a small task, so that they load the library while the caller reads its input."""
    if (workers := worker_count(jobs)) > 1:
        pool = local_pool(workers)
        for _ in range(workers):
            pool.submit(task)


@contextmanager
def cluster(address: str | None) -> Iterator[Executor | None]:
    """An executor on the Dask scheduler at an address; None without one."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("A scheduler needs Dask: install sdpcredit with its cluster extra.") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}): start one with `dask scheduler`."
        ) from None
    with client:
        try:
            yield client.get_executor(pure=False)
        except (CancelledError, KilledWorker, OSError) as error:
            raise SdpcreditError(f"The cluster at {address} failed ({error}): restart it, and run again.") from None


def _drain(
    executor: Executor,
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    left: set[int],
    running: dict[Future[Result], int],
    in_flight: int,
) -> Iterator[tuple[int, Result]]:
    waiting = sorted(left, reverse=True)
    while waiting or running:
        while waiting and len(running) < in_flight:
            index = waiting.pop()
            running[executor.submit(function, tasks[index])] = index
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            index, result = running.pop(future), future.result()
            left.remove(index)
            yield index, result


def _start_worker(parent: int) -> None:
    """Ctrl-C is the parent's to handle, and a worker does not outlive a parent that was killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(GC_THRESHOLD)

    def watch() -> None:
        first = os.getppid()
        while os.getppid() == first and (first == parent or os.name == "nt"):
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
