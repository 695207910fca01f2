"""The web page and its controls."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import jinja2
from pydantic import BaseModel

from ..colorimetry.formulas import FORMULAS
from ..core.naming import control_label
from ..core.version import package_version
from ..loaders.options import BUILT_IN_SCALES, FILE_OPTIONS, ReadOptions
from .tasks import TASKS, Task

# --- The page's controls. Each comes from a field of the settings, so no option lacks one.
#
# Their labels are those of ``core.naming``, by which messages point at them.

FIRST_READING_OPTIONS = ("sheet", "white", "on_invalid")

_GROUPS = {"step1": "Step 1", "step2": "Step 2", "sweep": "Stability"}
_OF_THE_CLEANING = ("policy", "fdr", "scale", "viewing")
"""The audit's settings that are offered where it only prepares another analysis."""
# Messages quote the value itself, so it must be recognisable in its words.
_WORDS_OF_VALUES: dict[str, dict[object, str]] = {
    "policy": {
        "fuzzy": "fuzzy: drop inconsistent pairs",
        "calibrated": "calibrated: drop errors",
        "both": "both: errors, then inconsistent pairs",
    },
    "scale": {
        "auto": "auto: own if it differs",
        "global": "global: one for all",
        "per-subset": "per-subset: one for each",
        "none": "none: already that of ΔE",
    },
    "method": {"bayes": "Bayesian", "mle": "Maximum likelihood (mle)", "t50": "T50"},
    "form": {"3d": "Ellipsoid (3d)", "four": "Four coefficients", "2d": "Ellipse (2d)"},
    "on_invalid": {"error": "Stop at them", "skip": "Skip and list them"},
    "observers": {"average": "Average them", "keep": "Keep them apart"},
    "decimal": {".": "Point", ",": "Comma"},
    "separation": {"none": "None", "line": "A black line", "gap": "A white gap"},
    "space": {"lab": "CIELAB", "lch": "CIELCh", "xyz": "XYZ", "xyy": "xyY", "rgb": "sRGB"},
    "coordinates": {"lab": "CIELAB", "xyy": "xyY"},
}
_HINTS = {
    "adapting_luminance": "In cd/m², in place of the data’s.",
    "alpha": "The probability outside each interval.",
    "bootstrap": "Draws for the intervals; 0 for none.",
    "centre": "L*,a*,b*, or red, yellow, green, blue or grey.",
    "centre_tolerance": "A match further than this from its centre is suspect.",
    "checks": "Such as fuzzy,local.",
    "clean": "Audit the data first, and leave out what that drops.",
    "compare_links": "Also fit each of the other curves.",
    "cones": "Nine numbers that take XYZ to L, M and S.",
    "convert": "Also give CIELAB results in xyY, or the reverse.",
    "corrections": "As saved from a report’s review.",
    "delimiter": "One character, tab or space.",
    "draws": "For each of the sampler’s chains.",
    "ds_tolerance": "As a share. A match further off is suspect.",
    "ellipse_scale": "The factor by which printed semi-axes were multiplied.",
    "ellipsoid": "Its centre’s name. Else each standard’s nearest.",
    "encoding": "Such as utf-8 or cp1252.",
    "errata": "Apply a published dataset’s known corrections.",
    "fail_value": "Where decisions are codes, such as 0 and 1.",
    "false_alarm": "0 to 0.5, or fit.",
    "fdr": "The share of flagged pairs that may be false alarms.",
    "filters": "Each filter’s XYZ, for matches that only name them.",
    "folds": "Of colour centres, for cross-validation.",
    "formulas": "Such as cie94,ciede2000.",
    "grey_scale": "Each grade’s ΔE, where pairs were graded.",
    "lapse": "0 to 0.5, or fit.",
    "largest": "ΔE*ab of each strip’s last pair.",
    "level": "The probability of rejection at the limit. Lower is stricter.",
    "lightness": "The L* given to matches when they become pairs.",
    "midpoint": "For strips: put each answer between two pairs.",
    "observer_columns": "A pattern, such as Obs*.",
    "own_limits": "Give each product that needs one its own limit.",
    "pairs": "On each strip.",
    "parameters": "Such as kL,kC,power.",
    "patch": "The side of a patch, in mm.",
    "plane": "8 directions in a*b*, in place of all 26.",
    "pool": "A formula, towards which the centres are drawn together.",
    "prior": "weak, papers, a formula, or coefficients.",
    "projection": "Describe the a*b* ellipse by projection, not by section.",
    "reference": "The centre that the others are compared with.",
    "rgb_scale": "The value of full white, such as 255.",
    "s0": "In the S-cone law ΔS = C(S + k·S0).",
    "samples": "The colours, where pairs only name their samples.",
    "samples_columns": "Such as sample=ID,L=Lstar.",
    "samples_where": "Column=value.",
    "scale": "How visual differences are scaled to ΔE.",
    "seed": "Of the random numbers.",
    "stability": "Rerun Steps 1 and 2 with nearby parameters.",
    "summary_rows": "Rows of means or totals under the data.",
    "threshold": "A limit’s threshold.json, or a fit’s draws.parquet.",
    "troland_scale": "Trolands for one unit of Y.",
    "weights": "A column’s name.",
    "where": "Column=value.",
    "white": "Such as D65/10, or X,Y,Z.",
    "white_luminance": "In cd/m², for Jzazbz and ICtCp.",
    "xy_tolerance": "A match further off than this is suspect.",
}
_SUGGESTIONS = {
    "white": ("D65/10", "D65/2", "D50/2", "C/2", "A/2"),
    "centre": ("red", "yellow", "green", "blue", "grey"),
}


@dataclass(frozen=True)
class Control:
    path: tuple[str, ...]
    """The keys that lead to its value in the request's JSON."""
    kind: Literal["choice", "number", "text", "file"]
    default: str = ""
    """In words, where there is one to show. A control left at it sends nothing."""
    choices: Sequence[tuple[str, str]] = ()
    """Each value as JSON, and its words."""
    own_label: str = ""
    """For a second way to give the same option."""

    @property
    def name(self) -> str:
        return ".".join(self.path)

    @property
    def label(self) -> str:
        return self.own_label or label_of(self.path)

    @property
    def hint(self) -> str:
        if self.own_label or set(self.path) & set(_GROUPS):
            return ""
        return _HINTS.get(self.path[-1], "")

    @property
    def suggestions(self) -> Sequence[str]:
        return _SUGGESTIONS.get(self.path[-1], ())


def label_of(path: Sequence[str]) -> str:
    groups = [_GROUPS[name] for name in path[:-1] if name in _GROUPS]
    if groups:
        return f"{groups[0]}: {path[-1].replace('_', ' ')}"
    return control_label(path[-1])


def reading_controls() -> list[Control]:
    """Columns have a table of their own on the page."""
    controls = []
    for control in _controls(ReadOptions):
        if control.name in FILE_OPTIONS:
            controls.append(Control(control.path, "file"))
        elif control.name != "columns":
            controls.append(control)
        if control.name == "grey_scale":
            choices = [(json.dumps(name), name.upper()) for name in BUILT_IN_SCALES]
            controls.append(Control(control.path, "choice", "None", choices, "Built-in grey scale"))
    return controls


def settings_controls(task: Task) -> list[Control]:
    controls: dict[str, Control] = {}
    for control in _controls(task.settings):
        if control.path[0] != "audit" or control.path[1] in _OF_THE_CLEANING:
            controls.setdefault(control.label, control)
    uploads = [Control(("threshold",), "file")] if task.takes_threshold else []
    return [*uploads, *controls.values()]


def _controls(model: type[BaseModel], parents: tuple[str, ...] = ()) -> Iterator[Control]:
    for name, field in model.model_fields.items():
        path, types = (*parents, name), list(_alternatives(field.annotation))
        default = None if field.is_required() else field.get_default(call_default_factory=True)
        if name == "policy":
            default = None  # It depends on the analysis, and on the checks that run.
        if name == "formula":
            choices = [(json.dumps(each), _title_of(each)) for each in FORMULAS.names]
            yield Control(path, "choice", getattr(default, "title", ""), choices)
        elif isinstance(types[0], type) and issubclass(types[0], BaseModel):
            yield from _controls(types[0], path)
        elif values := _values(types):
            choices = [(json.dumps(value), _words(name, value)) for value in values]
            yield Control(path, "choice", _words(name, default), choices)
        elif set(types) <= {int, float}:
            yield Control(path, "number", _words(name, default))
        elif not any(hasattr(each, "_fields") for each in types):  # Ramps are left to the API.
            yield Control(path, "text", _words(name, default))


def _title_of(formula: str) -> str:
    """A plugin is not loaded for its title: only a job's own process runs a plugin's code."""
    return FORMULAS.get(formula).title if formula in FORMULAS.built_in else formula


def _alternatives(annotation: Any) -> Iterator[Any]:
    if get_origin(annotation) is Annotated:
        yield from _alternatives(get_args(annotation)[0])
    elif get_origin(annotation) in (Union, UnionType):
        for each in get_args(annotation):
            yield from _alternatives(each)
    elif annotation is not NoneType:
        yield annotation


def _values(types: Sequence[Any]) -> list[object]:
    """All that a field may hold, where those are few."""
    if list(types) == [bool]:
        return [True, False]
    if all(get_origin(each) is Literal for each in types):
        return [value for each in types for value in get_args(each)]
    return []


def _words(name: str, value: object) -> str:
    if isinstance(value, bool):
        return "On" if value else "Off"
    if isinstance(value, float):
        return f"{value:g}"
    if isinstance(value, tuple):
        return ",".join(_words(name, each) for each in value)
    if isinstance(value, str | int):
        return _WORDS_OF_VALUES.get(name, {}).get(value, str(value))
    return getattr(value, "name", "")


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
        settings={name: settings_controls(task) for name, task in TASKS.items()},
        reading=reading_controls(),
        first_reading=FIRST_READING_OPTIONS,
        version=package_version(),
    )
    return files | {"/": (html.encode(), "text/html")}
