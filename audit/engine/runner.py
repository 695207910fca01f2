"""Feeding blocks of leaves to a kernel on several threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

from numba.core import event

from ...core.types import Integers, Progress

LEAVES_PER_BLOCK = 32
COMPILING = "Compiling the engine"

T = TypeVar("T")


class _CompileNotice(event.Listener):  # type: ignore[misc]
    def __init__(self, progress: Progress) -> None:
        self._progress = progress

    def on_start(self, _: Any) -> None:
        self._progress(COMPILING, 0, 0)

    def on_end(self, _: Any) -> None:
        pass


@dataclass(frozen=True)
class Runner:
    jobs: int
    progress: Progress

    def over(self, leaves: Integers, stage: str, kernel: Callable[..., T], *args: Any) -> list[T]:
        """Call ``kernel(block, *args)`` on each block of leaves, and give the results in order."""
        # An empty call compiles here, in the thread that an interrupt can reach.
        with event.install_listener("numba:compile", _CompileNotice(self.progress)):
            kernel(leaves[:0], *args)
        starts = range(0, len(leaves), LEAVES_PER_BLOCK)
        blocks = [leaves[start : start + LEAVES_PER_BLOCK] for start in starts]
        results = []
        self.progress(stage, 0, len(blocks))
        pool = ThreadPoolExecutor(self.jobs)
        try:
            for result in pool.map(lambda block: kernel(block, *args), blocks):
                results.append(result)
                self.progress(stage, len(results), len(blocks))
        finally:
            pool.shutdown(cancel_futures=True)
        return results
