"""The parts of a report. The terminal, the HTML page and the exports all draw on these."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from ..core.types import Json

_LONGEST_SLUG, _ANSWER = 60, 3
_PROSE = 45  # Characters: more than fit on a phone's line.
WARNINGS, DATA, METHODS = "Warnings", "Data", "Methods"
"""The sections that every page has, for an action to point to."""


def slug(text: str) -> str:
    """Give a form of any label that suits a file's name or a link.

    >>> slug("Red / L* 44: chains")
    'red-l-44-chains'
    """
    return re.sub(r"[\W_]+", "-", text.lower())[:_LONGEST_SLUG].strip("-") or "unnamed"


@dataclass(frozen=True)
class Action:
    """One thing that the reader should do."""

    text: str
    section: str | None = None
    """The title of the section with the evidence: the page's own, or one that all have."""
    command: str = ""
    """The whole command that does it, on a line of its own."""


@dataclass(frozen=True)
class Opening:
    """What the report and the terminal both begin with."""

    sentences: Sequence[str]
    """One sentence each, the most important first."""
    actions: Sequence[Action] = ()
    """The most important first."""

    @property
    def answer(self) -> Sequence[str]:
        return self.sentences[:_ANSWER]

    @property
    def remarks(self) -> str:
        """The other sentences, which follow the first screen."""
        return " ".join(self.sentences[_ANSWER:])


@dataclass(frozen=True)
class Methods:
    """An analysis's own parts of the methods section. ``reports/methods.py`` adds the rest.

    A work is cited as 'Witt (1999)' or '(Witt, 1999)', and then finds its way into the references.
    """

    analysis: str
    removed: str = ""
    """What the analysis itself left out, and why."""
    observers: str = ""
    references: Sequence[str] = ()
    """Any that the text cannot name, such as that of a user's formula."""


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    left: int = 1
    """How many columns hold text. The others hold figures."""
    highlighted: Collection[int] = ()
    """The positions of the rows that stand out. The note says why."""
    title: str = ""
    """Its caption, where the title of its section would not do."""
    key: str = ""
    """What cannot be left unsaid, where the terminal has no room for the note."""

    @property
    def prose_columns(self) -> list[int]:
        """Those that hold sentences, which must wrap."""
        columns = list(zip(self.header, *self.rows, strict=False))[: self.left]
        return [
            k for k, cells in enumerate(columns) if max(map(len, cells[1:]), default=0) > _PROSE
        ]


@dataclass(frozen=True)
class Figure:
    name: str
    """What it shows, in a few hyphenated words: its file's name, and its name for ``plot``."""
    chart: Any
    """An Altair chart."""
    caption: str
    shape: str = "half"
    """'half' or 'wide' take their width from the page, 'square' keeps both axes to one scale,
    'grid' is a faceted chart whose cells have this height, and 'panels' one with square cells."""
    height: int = 260
    for_paper: bool = False
    """One of the few that are written as files by default, beside the page's main figure."""

    @property
    def is_faceted(self) -> bool:
        return self.shape in ("grid", "panels")


@dataclass(frozen=True)
class Widget:
    """A part of the page with a template, a script and any style sheet, all of this name."""

    name: str
    data: Json


Block: TypeAlias = str | Table | list[Figure] | Widget


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    folded: bool = True
    """Only the findings and the main table stand open."""


@dataclass(frozen=True)
class Page:
    title: str
    opening: Opening
    sections: Sequence[Section]
    methods: Methods
    datasets: dict[str, list[Json]] = field(default_factory=dict)
    """Rows that several charts share, by name, so that the page holds them once."""
    terms: Mapping[str, str] = field(default_factory=dict)
    """This report's own terms and their meanings, beside those of the glossary."""
    main_figure: str | None = None
    """The name of the figure on the first screen, which ``plot()`` and a notebook also show. By
    default, the first."""

    def blocks(self) -> Iterator[Block]:
        for section in self.sections:
            yield from section.blocks

    def figures(self) -> Iterator[Figure]:
        for block in self.blocks():
            if isinstance(block, list):
                yield from block

    @property
    def main(self) -> Figure | None:
        named = (figure for figure in self.figures() if figure.name == self.main_figure)
        return next(named, next(self.figures(), None))

    def paper_figures(self) -> list[Figure]:
        main = self.main
        return [figure for figure in self.figures() if figure.for_paper or figure is main]

    def tables(self) -> dict[str, Table]:
        """Every table that has rows, by a caption of its own."""
        captioned = [
            (block.title or section.title, block)
            for section in self.sections
            for block in section.blocks
            if isinstance(block, Table) and block.rows
        ]
        tables: dict[str, Table] = {}
        for title, table in captioned:
            tables[unused(title, tables, "{name} ({number})")] = table
        return tables


def unused(name: str, taken: Collection[str], pattern: str = "{name}-{number}") -> str:
    """Give the name, or where it is taken the name with the next free number."""
    candidate, number = name, 1
    while candidate in taken:
        number += 1
        candidate = pattern.format(name=name, number=number)
    return candidate
