"""The errors that users see."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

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

    ``problems`` lists the first twenty bad values, where the error is about values.
    """

    def __init__(self, message: str, problems: Sequence[Problem] = ()) -> None:
        super().__init__(message)
        self.problems = tuple(problems)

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


def plural(count: int, noun: str) -> str:
    """Give '1 pair' or '3,813 pairs'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """Give a sentence that offers the nearest known name, or nothing."""
    nearest = get_close_matches(name.lower(), list(known), n=1)
    return f" Did you mean '{nearest[0]}'?" if nearest else ""
