"""A page as one HTML file that needs nothing else, with its glossary."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import jinja2

from . import wording
from .bibliography import bibtex
from .document import (
    DATA,
    METHODS,
    WARNINGS,
    Action,
    Block,
    Figure,
    Page,
    Section,
    Table,
    Widget,
    slug,
    unused,
)
from .drawing import with_printable_text
from .methods import GAP, MethodsSection
from .style import specification
from .wording import grouped

# --- The terms that reports share. A page explains each one where it first appears.

TERMS = {
    "dv": "The column that holds the visual difference, ΔV.",
    "ΔV": "The visual difference of a pair: how different observers judged its two samples to be.",
    "ΔE": "The colour difference of a pair, as a formula computes it.",
    "STRESS": "The standardised residual sum of squares: how far computed differences are from "
    "being proportional to visual ones. 0 is perfect agreement, and 100 is none.",
    "WSTRESS": "STRESS with a weight on each pair.",
    "MSE": "The mean squared difference between ΔE and the scaled visual difference.",
    "PF/3": "An older index of disagreement, which averages three measures. Lower is better.",
    "F-test": "Tests whether two formulas differ, by the ratio of their squared STRESS. It takes "
    "the pairs to be independent.",
    "bootstrap": "Repeating the analysis on data drawn again at random, to see how much the "
    "result varies.",
    "jackknife": "Repeating the analysis with each part of the data left out in turn.",
    "cross-validation": "Scoring a fit on data that were left out of it.",
    "colour centre": "A colour around which several pairs were judged.",
    "false-discovery rate": "The expected share of false alarms among the records called errors.",
    "Steps 1 and 2": "The fuzzy method of Morillas et al. (2016). Step 1 removes one of two "
    "near-identical pairs that contradict each other. Step 2 removes a pair whose ratio of ΔV to "
    "ΔE is unlike its neighbours’.",
    "couple": "Two pairs that are compared with each other.",
    "could not be checked": "Its neighbours are too few or too noisy to show an error in it.",
    "n.s.": "Not significantly different, at the 95% level.",
    "posterior": "The distribution of the values that are plausible, given the data and the prior.",
    "R-hat": "Compares the sampler’s independent chains. Above 1.01 they disagree, and the "
    "estimate should not be trusted.",
    "ESS": "Effective sample size: how many independent draws the sampler’s draws are worth.",
    "T50": "The colour difference that is seen, or rejected, in half of the judgements.",
    "psychometric curve": "The share of judgements that see a difference, against its size.",
    "troland": "The unit of retinal illuminance: luminance in cd/m² times pupil area in mm².",
}


class Glossary:
    """Follows a page from its top, and gives each term once."""

    def __init__(self, own_terms: Mapping[str, str]) -> None:
        self._unexplained = {**TERMS, **own_terms}

    def new_terms(self, blocks: Iterable[Block]) -> dict[str, str]:
        """The meanings of the terms that first appear in these blocks, in their order there."""
        text = "\n".join(map(_words_of, blocks))
        matches = {term: _pattern(term).search(text) for term in self._unexplained}
        places = {term: match.start() for term, match in matches.items() if match}
        return {
            term: self._unexplained.pop(term) for term in sorted(places, key=places.__getitem__)
        }


def _pattern(term: str) -> re.Pattern[str]:
    """A term in small letters may also begin a sentence, and any term may be plural."""
    flags = re.IGNORECASE if term.islower() else re.NOFLAG
    return re.compile(rf"(?<!\w){re.escape(term)}s?(?!\w)", flags)


def _words_of(block: Block) -> str:
    if isinstance(block, str):
        return block
    if isinstance(block, Table):
        return " ".join([block.title, *block.header, block.note])
    if isinstance(block, Widget):
        return " ".join(block.data.get("terms", []))
    return " ".join(figure.caption for figure in block)


# --- A page as one HTML file that needs nothing else.

_NOTICES_AT_THE_TOP = 2
"""Further ones would push the answer off the first screen, and head the warnings instead."""
_FLAG = re.compile(r"((?<![\w-])-{2}[a-z][a-z-]+)")
_MAIN_SQUARE, _MAIN_HEIGHT = 450, 420


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__ or "", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.tests["table"] = lambda block: isinstance(block, Table)
    return environment.get_template("report.html")


def _on_the_first_screen(figure: Figure) -> Figure:
    if figure.shape == "square":
        return replace(figure, height=_MAIN_SQUARE)
    is_sized_by_its_rows = figure.is_faceted or figure.height < Figure.height
    return (
        figure if is_sized_by_its_rows else replace(figure, height=max(figure.height, _MAIN_HEIGHT))
    )


def _below_the_first_screen(page: Page) -> list[Section]:
    """The sections less the main figure, and less any that are then empty."""
    main, sections = page.main, []
    for section in page.sections:
        blocks = [
            [figure for figure in block if figure is not main] if isinstance(block, list) else block
            for block in section.blocks
        ]
        if any(blocks):
            sections.append(replace(section, blocks=list(filter(None, blocks))))
    return sections


def _actions(page: Page, warnings: int) -> list[Action]:
    """Warnings are read before a result is used, and a result that leaves nothing to do is used."""
    actions = list(page.opening.actions)
    if warnings and all(action.section != WARNINGS for action in actions):
        them = "the warning" if warnings == 1 else f"the {warnings:,} warnings"
        actions.append(Action(f"Read {them} before you quote these numbers.", WARNINGS))
    to_write = "For a paper, complete the methods section, and take the tables from tables.tex."
    return actions or [Action(to_write, METHODS)]


def render(
    page: Page,
    methods: MethodsSection,
    summary: Mapping[str, Any],
    command: str | None,
    vega: str | None,
) -> str:
    """Give the HTML. Without ``vega``, the chart library, it has its text and tables alone."""
    widgets = [block for block in page.blocks() if isinstance(block, Widget)]
    main, sections = page.main, _below_the_first_screen(page)
    figures = [_on_the_first_screen(each) if each is main else each for each in page.figures()]
    charts = {figure.name: with_printable_text(specification(figure)) for figure in figures}
    notices = summary.get("notices", [])
    warnings = grouped([*notices[_NOTICES_AT_THE_TOP:], *wording.all_warnings(summary)])

    anchors: list[str] = []
    for section in sections:
        anchors.append(unused(f"section-{slug(section.title)}", anchors))
    titles = [section.title for section in sections]
    anchor_of = dict(zip(titles[::-1], anchors[::-1], strict=True)) | {METHODS: "methods"}
    anchor_of |= {WARNINGS: "warnings"} if warnings else {}
    anchor_of |= {DATA: "data"} if summary["inputs"] else {}

    html = _template().render(
        page=page,
        notices=notices[:_NOTICES_AT_THE_TOP],
        actions=_actions(page, sum(map(len, warnings))),
        main=main,
        warnings=warnings,
        sections=sections,
        anchors=anchors,
        anchor_of=anchor_of,
        methods=methods,
        split_at_gaps=GAP.split,
        split_at_flags=_FLAG.split,
        bibtex=bibtex(methods.references, summary["version"]),
        glossary=Glossary(page.terms),
        content={
            "charts": charts,
            "datasets": page.datasets,
            "widgets": {widget.name: widget.data for widget in widgets},
        },
        summary=summary,
        command=command,
        vega=vega,
        wording=wording,
    )
    # A file's name that is not valid Unicode reaches Python as lone surrogates.
    return html.encode(errors="backslashreplace").decode()
