"""The web page and its controls."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Literal

import jinja2

from ..audit.fuzzy.parameters import Ramp
from ..colorimetry.formulas import FORMULAS, named_formula
from ..core.naming import control_label
from ..core.settings import Option, Setting, settings_of
from ..core.version import package_version
from ..loaders.options import BUILT_IN_SCALES, ReadOptions
from .tasks import TASKS, Offer

# --- The page's controls. Each comes from a field of the settings, so no option lacks one.
#
# Their labels are those of ``core.naming``, by which messages point at them.

FIRST_READING_OPTIONS = ("sheet", "white", "on_invalid")

_GROUPS = {"step1": "Step 1", "step2": "Step 2", "sweep": "Stability"}
_USUAL_VALUES = {"cmc": ["cmc:l=2"], "cie94": ["cie94:kL=2"], "ciede2000": ["ciede2000:kL=2"]}
"""Those in which tolerances are agreed, above all for textiles."""
_OF_A_SWITCH: Mapping[object, str] = {True: "On", False: "Off"}
_OF_THE_CLEANING = ("policy", "fdr", "scale", "viewing")
"""The audit's settings that are offered where it only prepares another analysis."""


@dataclass(frozen=True)
class Control:
    path: tuple[str, ...]
    """The keys that lead to its value in the request's JSON."""
    kind: Literal["choice", "number", "text", "file"]
    default: str = ""
    """In words, where there is one to show. A control left at it sends nothing."""
    choices: Sequence[tuple[str, str]] = ()
    """Each value as JSON, and its words."""
    hint: str = ""
    suggestions: Sequence[str] = ()
    own_label: str = ""
    """For a second way to give the same option."""

    @property
    def name(self) -> str:
        return ".".join(self.path)

    @property
    def label(self) -> str:
        return self.own_label or label_of(self.path)


def label_of(path: Sequence[str]) -> str:
    groups = [_GROUPS[name] for name in path[:-1] if name in _GROUPS]
    if groups:
        return f"{groups[0]}: {path[-1].replace('_', ' ')}"
    return control_label(path[-1])


def reading_controls() -> list[Control]:
    """Columns have a table of their own on the page."""
    controls = []
    for control in _controls(settings_of(ReadOptions)):
        if control.name != "columns":
            controls.append(control)
        if control.name == "grey_scale":
            choices = [(json.dumps(name), name.upper()) for name in BUILT_IN_SCALES]
            controls.append(
                Control(control.path, "choice", "None", choices, own_label="Built-in grey scale")
            )
    return controls


def settings_controls(offer: Offer) -> list[Control]:
    controls: dict[str, Control] = {}
    labels = offer.task.uploads
    uploads = [replace(each, own_label=labels[each.name]) for each in _controls(offer.uploads)]
    for control in [*_controls(settings_of(offer.settings)), *uploads]:
        if control.path[0] != "audit" or control.path[1] in _OF_THE_CLEANING:
            controls.setdefault(control.label, control)
    return list(controls.values())


def _controls(settings: Iterable[Setting], parents: tuple[str, ...] = ()) -> Iterator[Control]:
    for each in settings:
        path, option = (*parents, each.name), each.option or Option("")
        control = partial(Control, path, hint=option.help, suggestions=option.suggestions)
        if each.group:
            yield from _controls(settings_of(each.group), path)
        elif each.is_file:
            yield control("file")
        elif each.name == "formula":
            names = [k for name in FORMULAS.names for k in (name, *_USUAL_VALUES.get(name, ()))]
            choices = [(json.dumps(name), _title_of(name)) for name in names]
            yield control("choice", getattr(each.default, "title", ""), choices)
        elif each.choices:
            words = _OF_A_SWITCH if each.is_switch else option.words
            choices = [(json.dumps(value), words.get(value, str(value))) for value in each.choices]
            yield control("choice", words.get(each.plain_default, each.default_text), choices)
        elif set(each.types) <= {int, float}:
            yield control("number", each.default_text)
        elif Ramp not in each.types:  # Those are left to the API.
            yield control("text", each.default_text)


def _title_of(formula: str) -> str:
    """A plugin is not loaded for its title: only a job's own process runs a plugin's code."""
    is_built_in = formula.partition(":")[0] in FORMULAS.built_in
    return named_formula(formula).title if is_built_in else formula


# --- The web page: its HTML, made from the tasks and their controls, and its static files.

_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css"}


def page_files() -> dict[str, tuple[bytes, str]]:
    """Each one's content and media type, by its path in a URL."""
    static = Path(__file__).with_name("static")
    files = {
        f"/{path.name}": (path.read_bytes(), _MEDIA_TYPES[path.suffix])
        for path in static.iterdir()
        if path.suffix in _MEDIA_TYPES
    }
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    html = environment.from_string((static / "page.html").read_text(encoding="utf-8")).render(
        tasks=TASKS,
        settings={name: settings_controls(offer) for name, offer in TASKS.items()},
        reading=reading_controls(),
        first_reading=FIRST_READING_OPTIONS,
        version=package_version(),
    )
    return files | {"/": (html.encode(), "text/html")}
