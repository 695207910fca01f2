"""The errors that users see."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from .wording import plural

MAX_LISTED_PROBLEMS = 20


class ChromauditError(Exception):
    """A failure with a message written for the user."""


class PluginError(ChromauditError):
    """A plugin that cannot be loaded, that fails, or that gives something unusable."""


@dataclass(frozen=True)
class Problem:
    """One bad value: where it stands, in which column, and what is wrong with it."""

    place: str
    column: str
    message: str

    def __str__(self) -> str:
        return f"{self.place}, column {self.column}: {self.message}"


class InputError(ChromauditError, ValueError):
    """Data, settings or options that the user must correct.

    ``problems`` lists the first twenty bad values, where the error is about values. ``guess``
    holds the reading options that are most likely wanted, where the error is about a layout.
    """

    def __init__(
        self,
        message: str,
        problems: Sequence[Problem] = (),
        guess: Mapping[str, object] | None = None,
    ) -> None:
        super().__init__(message)
        self.problems = tuple(problems)
        self.guess = dict(guess or {})

    @classmethod
    def listing(
        cls, source: str, problems: Sequence[Problem], total: int, remedy: str
    ) -> "InputError":
        """Report ``total`` problems in ``source``, of which ``problems`` are the first."""
        listed = problems[:MAX_LISTED_PROBLEMS]
        lines = [f"{source} has {plural(total, 'problem')}:", *(f"  {each}" for each in listed)]
        if total > len(listed):
            lines.append(f"  ... and {total - len(listed):,} more.")
        return cls("\n".join([*lines, remedy]), listed)
