"""Compiling hot loops with numba, with a cache wherever one can be written.

An audit imports this only for a large table. The sampler's densities always use it: it calls them
so often that NumPy would take longer, in every run, than compiling takes once.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from .types import COMPILING, Progress

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


INLINED = {"jit_options": {**_OPTIONS, "forceinline": True}}
"""For numba's ``overload``."""


def compiled(*, reorder_sums: bool = False) -> Callable[[Function], Function]:
    """For a kernel, which Python calls."""
    options = {**_OPTIONS, "nogil": True, "fastmath": {"reassoc"} if reorder_sums else False}

    def decorate(function: Function) -> Function:
        try:
            return cast(Function, numba.njit(cache=True, **options)(function))
        except RuntimeError:
            # Neither the install folder nor the user's cache folder can be written.
            return cast(Function, numba.njit(**options)(function))

    return decorate


def helper(*, reorder_sums: bool = False) -> Callable[[Function], Function]:
    """For a loop that kernels call, and Python cannot. It is cached as part of them."""
    fastmath = {"reassoc"} if reorder_sums else False
    decorate = numba.njit(**_OPTIONS, fastmath=fastmath, no_cpython_wrapper=True)
    return cast(Callable[[Function], Function], decorate)


def inlined(function: Function) -> Function:
    """For a few lines that are merged into their caller's loop. To Python they stay plain."""
    return cast(Function, register_jitable(**_OPTIONS, forceinline=True)(function))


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
