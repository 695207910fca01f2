"""The options that settle how a file is read."""

import codecs
from pathlib import Path
from typing import Any, Literal, TypeAlias

from pydantic import BaseModel, ConfigDict, ValidationError, field_validator

from ..colorimetry.whites import White, parse_white
from ..core.documents import explain
from ..core.errors import InputError

Space: TypeAlias = Literal["lab", "lch", "xyz", "xyy", "hex", "rgb"]
ColumnChoice: TypeAlias = dict[str, str | int | None] | list[str]
"""What each of our columns is called in the file, or our name for each of the file's in turn."""

WHITESPACE = "space"


class ReadOptions(BaseModel):
    """docs/input-formats.md describes each option. None leaves it to what the file shows."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    sheet: str | int | None = None
    columns: ColumnChoice | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    space: Space | None = None
    white: White | None = None
    xyz_scale: Literal[1, 100] | None = None
    samples: Path | None = None
    samples_sheet: str | int | None = None
    samples_columns: ColumnChoice | None = None
    grey_scale: Path | None = None
    filters: Path | None = None
    observers: Literal["average", "keep"] = "average"
    on_invalid: Literal["error", "skip"] = "error"

    @field_validator("columns", "samples_columns", mode="before")
    @classmethod
    def _split_columns(cls, text: object) -> object:
        if not isinstance(text, str):
            return text
        items = [item.strip() for item in text.split(",")]
        if not any("=" in item for item in items):
            return items
        sides = [[side.strip() for side in item.split("=", 1)] for item in items if item]
        if any(len(side) != 2 for side in sides):
            raise ValueError("give every item as ours=theirs, or list a name for every column")
        if len({ours for ours, _ in sides}) < len(sides):
            raise ValueError("a column is given twice")
        return {ours: theirs or None for ours, theirs in sides}

    @field_validator("white", mode="before")
    @classmethod
    def _parse_white(cls, white: Any) -> White | None:
        return None if white is None else parse_white(white)

    @field_validator("space", mode="before")
    @classmethod
    def _any_case(cls, space: object) -> object:
        return space.lower() if isinstance(space, str) else space

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        if name is None:
            return None
        try:
            b"text".decode(name, "ignore")
        except (LookupError, ValueError):
            raise ValueError("not a known encoding; try utf-8, utf-16 or cp1252") from None
        return codecs.lookup(name).name

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, mark: str | None) -> str | None:
        mark = {"tab": "\t", "\\t": "\t", " ": WHITESPACE}.get(mark or "", mark)
        if mark in (None, WHITESPACE) or (
            len(mark) == 1 and mark.isascii() and mark not in '"\r\n'
        ):
            return mark
        raise ValueError("give one character, 'tab' or 'space'")

    @property
    def files(self) -> dict[str, Path]:
        """The options that name further files to read."""
        return {name: value for name, value in self if isinstance(value, Path)}

    @property
    def given(self) -> dict[str, Any]:
        """The options that differ from the defaults."""
        return self.model_dump(mode="json", exclude_defaults=True)


def read_options(**values: Any) -> ReadOptions:
    try:
        return ReadOptions(**values)
    except ValidationError as error:
        raise InputError(f"These reading options cannot be used:\n{explain(error)}") from None
