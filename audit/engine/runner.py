"""Feeding blocks of work to a kernel on several threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

from ...core.jit import compile_notice
from ...core.types import Integers, Progress

LEAVES_PER_BLOCK = 32

T = TypeVar("T")


@dataclass(frozen=True)
class Runner:
    jobs: int
    progress: Progress

    def over(
        self,
        items: Integers,
        stage: str,
        kernel: Callable[..., T],
        *args: Any,
        block: int = LEAVES_PER_BLOCK,
    ) -> list[T]:
        """Call ``kernel(some, *args)`` on each block of items, and give the results in order."""
        # An empty call compiles here, in the thread that an interrupt can reach.
        with compile_notice(self.progress):
            kernel(items[:0], *args)
        blocks = [items[start : start + block] for start in range(0, len(items), block)]
        results = []
        self.progress(stage, 0, len(blocks))
        pool = ThreadPoolExecutor(self.jobs)
        try:
            for result in pool.map(lambda some: kernel(some, *args), blocks):
                results.append(result)
                self.progress(stage, len(results), len(blocks))
        finally:
            pool.shutdown(cancel_futures=True)
        return results
