"""Compiling hot loops with numba, with a cache wherever one can be written."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from .parallel import COMPILING
from .types import Progress

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(*, reorder_sums: bool = False) -> Callable[[Function], Function]:
    options = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": {"reassoc"} if reorder_sums else False,
    }

    def decorate(function: Function) -> Function:
        try:
            return cast(Function, numba.njit(cache=True, **options)(function))
        except RuntimeError:
            # Neither the install folder nor the user's cache folder can be written.
            return cast(Function, numba.njit(**options)(function))

    return decorate


def inlined(function: Function) -> Function:
    return cast(Function, numba.njit(forceinline=True, error_model="numpy")(function))


class _Notice(event.Listener):  # type: ignore[misc]
    def __init__(self, progress: Progress) -> None:
        self._progress = progress

    def on_start(self, _: Any) -> None:
        self._progress(COMPILING, 0, 0)

    def on_end(self, _: Any) -> None:
        pass


def compile_notice(progress: Progress) -> AbstractContextManager[None]:
    """Tell ``progress`` of any compiling inside the block. Loading from the cache is not."""
    notice: AbstractContextManager[None] = event.install_listener(
        "numba:compile", _Notice(progress)
    )
    return notice
