"""Work on several cores: threads for arrays, and joblib or Dask for independent runs."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Literal, TypeVar

import joblib
import numpy as np
import pyarrow as pa
from threadpoolctl import threadpool_limits

from .errors import ChromauditError, InputError
from .naming import Interface, current_interface, option, speaking_to
from .types import Integers, Progress

# --- Many independent runs, through joblib: on this machine, or on a Dask cluster.

Item = TypeVar("Item")
Result = TypeVar("Result")

COUPLES_AHEAD = "Estimating the work"
"""The stage whose total is about how many couples Step 2 will meet."""

_CONNECT_SECONDS = 10
_SECONDS_BETWEEN_LOOKS = 0.5
_on_cluster = ContextVar("on_cluster", default=False)


def no_progress(stage: str, done: int, total: int) -> None:
    pass


def workers(jobs: int | None) -> int:
    if jobs is not None and not (isinstance(jobs, int | np.integer) and jobs >= 1):
        raise InputError(f"jobs must be a whole number of 1 or more, not {jobs!r}.")
    cores = int(joblib.cpu_count())
    return min(int(jobs or cores), cores)


@contextmanager
def cluster(address: str | None) -> Iterator[None]:
    """Send the independent runs inside this block to a Dask scheduler.

    Those are a study's experiments, the reruns of the stability check, the folds and bootstrap of
    ``tune``, and the centres of ``fit``. The numbers are those of a local run.

    Parameters
    ----------
    address : str or None
        The scheduler's, such as ``'tcp://127.0.0.1:8786'``. None keeps the runs on this machine.

    Yields
    ------
    None

    Examples
    --------
    >>> from chromaudit.fitting import fit, simulate_strips
    >>> with cluster(None):
    ...     list(fit(simulate_strips("red"), "t50", bootstrap=0).ellipsoids)
    ['red']
    """
    if address is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            f"{option('scheduler')} needs Dask. Install chromaudit with the extra 'cluster'."
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS)
    except (ValueError, TypeError) as error:
        raise InputError(f"'{address}' is no scheduler's address ({error}).") from None
    except OSError:
        raise ChromauditError(
            f"No Dask scheduler answers at {address}. Start it, or leave out {option('scheduler')}."
        ) from None
    token = _on_cluster.set(True)
    try:
        with client, joblib.parallel_config(backend="dask"):
            yield
    finally:
        _on_cluster.reset(token)


def end_with_parent(parent: int) -> None:
    """End this worker once ``parent`` has gone, even if that was killed without warning."""
    import psutil

    if os.getpid() != parent and threading.current_thread() is threading.main_thread():
        # Ctrl-C reaches the parent too, which ends this process.
        signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_SECONDS_BETWEEN_LOOKS)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _on_one_thread(function: Callable[[Item], Result], item: Item, interface: Interface) -> Result:
    with threadpool_limits(1), speaking_to(interface):
        return function(item)


def run_many(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    stage: str,
    jobs: int | None,
    progress: Progress | None,
    prefer: Literal["threads", "processes"] = "threads",
) -> list[Result]:
    """Give the results in order. Each run must use one thread, and carry its own seed."""
    progress = progress or no_progress
    progress(stage, 0, len(items))
    count = -1 if _on_cluster.get() else max(min(workers(jobs), len(items)), 1)
    runs = joblib.Parallel(
        count,
        prefer=prefer,
        return_as="generator",
        batch_size=1,
        initializer=end_with_parent,
        initargs=(os.getpid(),),
    )
    # Bound, for joblib would leave large arguments with one Dask worker, to be lost if it dies.
    interface = current_interface()
    calls = (joblib.delayed(partial(_on_one_thread, function, item, interface))() for item in items)
    results = []
    # With more threads, BLAS would crowd the cores and could move the last bits.
    with threadpool_limits(1):
        for result in runs(calls):
            results.append(result)
            progress(stage, len(results), len(items))
    return results


# --- Spreading short array work over threads: by default, as many as Arrow is allowed.


def in_threads(
    function: Callable[[Item], Result], items: Iterable[Item], threads: int | None = None
) -> list[Result]:
    context = copy_context()  # So that messages made in a thread suit the caller's interface.
    with ThreadPoolExecutor(threads or pa.cpu_count()) as pool:
        return list(pool.map(lambda item: context.copy().run(function, item), items))


# --- Feeding blocks of work to a kernel on several threads.

MOST_ROWS_UNCOMPILED = 5_000
"""NumPy audits so many pairs in less time than it takes to compile the kernels."""
LEAVES_PER_BLOCK = 64
_AHEAD = 4  # Blocks begun for each thread, so that none waits for the next.

T = TypeVar("T")


@dataclass(frozen=True)
class Runner:
    jobs: int
    progress: Progress
    is_compiled: bool = False

    def for_rows(self, rows: int) -> "Runner":
        """The same runner, with compiled kernels if so many rows are worth the wait for them."""
        return replace(self, is_compiled=rows > MOST_ROWS_UNCOMPILED)

    def over(
        self,
        items: Integers,
        stage: str,
        work: Callable[[Integers], T],
        block: int = LEAVES_PER_BLOCK,
    ) -> list[T]:
        """Call ``work`` on each block of items, and give the results in order."""
        return list(self.streamed(items, stage, work, block))

    def streamed(
        self, items: Integers, stage: str, work: Callable[[Integers], T], block: int
    ) -> Iterator[T]:
        """As ``over``, but only a few results are held at a time."""
        if self.is_compiled:
            from .jit import compile_notice

            # An empty call compiles here, in the thread that an interrupt can reach.
            with compile_notice(self.progress):
                work(items[:0])
        starts = range(0, len(items), block)
        self.progress(stage, 0, len(starts))
        pool = ThreadPoolExecutor(self.jobs)
        coming = (pool.submit(work, items[start : start + block]) for start in starts)
        try:
            begun = deque(islice(coming, _AHEAD * self.jobs))
            for done in range(1, len(starts) + 1):
                begun.extend(islice(coming, 1))
                yield begun.popleft().result()
                self.progress(stage, done, len(starts))
        finally:
            pool.shutdown(cancel_futures=True)
