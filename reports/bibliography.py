"""Citations in running text, the list of references that they imply, and its BibTeX."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from ..core.references import WORKS, Work
from .document import unused
from .typesetting import latex_text


def _label(work: Work) -> str:
    return f"{work.short_authors}, {work.year}" if work.year else work.short_authors


def cite(references: Iterable[str]) -> str:
    """Give ' (Witt, 1999; Luo et al., 2001)', or nothing. A user's own citation is only listed."""
    works = [WORKS[line] for line in dict.fromkeys(references) if line in WORKS]
    labels = [_label(work) for work in sorted(works, key=lambda work: work.year or 0)]
    return f" ({'; '.join(labels)})" if labels else ""


def references_of(text: str, others: Iterable[str]) -> list[str]:
    """The works that the text cites, and the ``others``, by first author and year.

    >>> [line[:12] for line in references_of("As Witt (1999) and others (CIE, 2018) say", [])]
    ['CIE, Colorim', 'K. Witt, Geo']
    """

    def is_cited(work: Work) -> bool:
        year = rf"(, | \(){work.year}" if work.year else ""
        return bool(re.search(rf"(?<!\w){re.escape(work.short_authors)}{year}", text))

    def place(line: str) -> tuple[str, int]:
        work = WORKS.get(line)
        return (_plain(work.surnames[0]), work.year or 0) if work else ("~", 0)

    cited = [line for line, work in WORKS.items() if is_cited(work)]
    return sorted(dict.fromkeys([*cited, *others]), key=place)


def _plain(name: str) -> str:
    return re.sub("[^a-z]", "", unicodedata.normalize("NFKD", name).lower())


def bibtex(references: Sequence[str], version: str) -> str:
    """In plain ASCII. A citation that is known only as a line of text becomes a note."""
    entries: dict[str, tuple[str, dict[str, str]]] = {}
    for line in references:
        if work := WORKS.get(line):
            entries[unused(f"{_plain(work.surnames[0])}{work.year or ''}", entries)] = _entry(work)
        else:
            key = unused("source", entries)
            entries[key] = "misc", {"key": key, "note": _text(line)}
    software = {"key": "chromaudit", "title": "{chromaudit}", "note": f"Version {version}"}
    entries["chromaudit"] = "misc", software
    return "\n".join(
        f"@{kind}{{{key},\n"
        + "".join(f"  {name} = {{{value}}},\n" for name, value in fields.items() if value)
        + "}\n"
        for key, (kind, fields) in entries.items()
    )


def _entry(work: Work) -> tuple[str, dict[str, str]]:
    kind, venue = "misc", "howpublished"
    if work.volume:
        kind, venue = "article", "journal"
    elif work.pages:
        kind, venue = "inproceedings", "booktitle"
    names = [
        f"{_text(surname)}, {_text(name.removesuffix(surname))}" if name != surname else _text(name)
        for name, surname in zip(work.authors, work.surnames, strict=True)
    ]
    return kind, {
        "author": " and ".join(names),
        "title": f"{{{_text(work.title)}}}",  # The braces keep the capitals of CIEDE2000.
        venue: _text(work.venue),
        "volume": work.volume,
        "pages": work.pages.replace("-", "--"),
        "year": str(work.year or ""),
        "doi": work.doi,
        "url": work.url,
    }


def _text(text: str) -> str:
    """BibTeX counts even escaped braces, and sorts an accented letter only inside a group."""
    escaped = latex_text(text.replace("{", "(").replace("}", ")"))
    return re.sub(r"\\[`'^~=.\"ruvHc]\{\w\}", r"{\g<0>}", escaped)
