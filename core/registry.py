"""Named implementations of one interface, such as formulas or checks."""

from typing import Generic, TypeVar

from .errors import InputError, did_you_mean

T = TypeVar("T")


class Registry(Generic[T]):
    """Looks up by name, and tells the user the known names when one is wrong."""

    def __init__(self, noun: str, items: dict[str, T]) -> None:
        self._noun = noun
        self._items = dict(items)

    @property
    def names(self) -> list[str]:
        return list(self._items)

    def get(self, name: str) -> T:
        if name not in self._items:
            raise InputError(
                f"There is no {self._noun} named '{name}'.{did_you_mean(name, self._items)} "
                f"Choose from: {', '.join(self._items)}."
            )
        return self._items[name]
