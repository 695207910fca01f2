"""A page as one HTML file that needs nothing else, with its glossary."""

import re
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

import jinja2

from . import wording
from .document import Block, Opening, Page, Table, Widget, slug, unused
from .drawing import with_printable_text
from .style import specification
from .wording import grouped

# --- The terms that reports share. A page explains each one where it first appears.

TERMS = {
    "dv": "The visual difference of a pair, as recorded in the data.",
    "ΔV": "The visual difference of a pair: how different observers judged its two samples to be.",
    "ΔE": "The colour difference of a pair, as a formula computes it.",
    "STRESS": "How far computed differences are from being proportional to visual ones. 0 is "
    "perfect agreement, and 100 is none.",
    "WSTRESS": "STRESS with a weight on each pair.",
    "MSE": "The mean squared difference between ΔE and the scaled visual difference.",
    "PF/3": "An older index of disagreement, which averages three measures. Lower is better.",
    "F-test": "Tests whether two formulas differ, by the ratio of their squared STRESS. It takes "
    "the pairs to be independent.",
    "bootstrap": "Repeating the analysis on data drawn again at random, to see how far the "
    "result could have fallen otherwise.",
    "jackknife": "Repeating the analysis with each part of the data left out in turn.",
    "cross-validation": "Scoring a fit on data that were held back from it.",
    "colour centre": "A colour around which several pairs were judged.",
    "false-discovery rate": "The share of the flagged pairs that may be expected to be false "
    "alarms.",
    "Steps 1 and 2": "The fuzzy method of Morillas et al. (2016). Step 1 removes one of two "
    "near-identical pairs that contradict each other. Step 2 removes a pair whose ratio of ΔV to "
    "ΔE is unlike its neighbours’.",
    "couple": "Two pairs that are compared with each other.",
    "uncheckable": "With neighbours too few or too noisy for an error to have been caught.",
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

_SHARED_ANCHORS = {"Warnings": "warnings", "Data": "data", "Methods": "methods"}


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


def render(page: Page, summary: Mapping[str, Any], command: str | None, vega: str | None) -> str:
    """Give the HTML. Without ``vega``, the chart library, it has its text and tables alone."""
    widgets = [block for block in page.blocks() if isinstance(block, Widget)]
    charts = {figure.name: with_printable_text(specification(figure)) for figure in page.figures()}
    warnings = grouped(wording.all_warnings(summary))

    anchors: list[str] = []
    for section in page.sections:
        anchors.append(unused(f"section-{slug(section.title)}", anchors))
    contents = [(section.title, at) for section, at in zip(page.sections, anchors, strict=True)]
    if warnings:
        contents.insert(0, ("Warnings", _SHARED_ANCHORS["Warnings"]))
    if summary["inputs"]:
        contents.append(("Data", _SHARED_ANCHORS["Data"]))
    contents.append(("Methods", _SHARED_ANCHORS["Methods"]))

    html = _template().render(
        page=page,
        opening=page.opening if isinstance(page.opening, Opening) else Opening(page.opening),
        warnings=warnings,
        anchors=anchors,
        contents=contents,
        anchor_of=dict(reversed(contents)),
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
