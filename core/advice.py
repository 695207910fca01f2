"""The paths and commands that advice gives, so that they can be pasted as they stand."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TypeAlias

from .naming import is_a_request

Commands: TypeAlias = Callable[[str, Mapping[str, object]], str]
"""Gives the line that runs a command on this run's data, with these options."""

_folder: ContextVar[Path] = ContextVar("folder", default=Path())
_commands: ContextVar[Commands | None] = ContextVar("commands", default=None)


@contextmanager
def advising(folder: Path, commands: Commands | None = None) -> Iterator[None]:
    """Word the advice made inside this block for a result in this folder."""
    tokens = _folder.set(folder), _commands.set(commands or _commands.get())
    try:
        yield
    finally:
        _folder.reset(tokens[0])
        _commands.reset(tokens[1])


def result_file(name: str) -> str:
    """The path of one of the result's files. The service's folders mean nothing to its users."""
    return name if is_a_request() else str(_folder.get() / name)


def advised_command(name: str, **options: object) -> str:
    """A whole command, on the same data or on ``source``. It is empty unless one was typed."""
    commands = _commands.get()
    return commands(name, options) if commands else ""
