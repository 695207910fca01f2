"""Colour-difference formulas, by name."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from pydantic import PlainSerializer, PlainValidator, WithJsonSchema

from ..core.documents import read_settings_file
from ..core.errors import InputError
from ..core.registry import Plugins
from ..core.settings import validated
from ..core.types import Floats
from ..core.version import require_readable
from . import cielab_formulas as cielab
from . import uniform_spaces as spaces
from .conditions import Conditions, Needs, Viewing
from .formula import Formula, Parameter
from .library import colour_science
from .whites import parse_white

FormulaLike: TypeAlias = str | os.PathLike[str] | Callable[..., Any]
"""A name such as 'cmc:l=2', the file of a tuned formula, or a function of two CIELAB arrays."""

_K = Parameter(1.0, 0.05, 20.0)
_KL = {"kL": _K}


def _space(name: str, label: str, space: Callable[..., Floats], needs: Needs) -> Formula:
    return Formula(name, label, partial(spaces.distance, space), _KL, needs)


def _huang(key: str, function: Callable[..., Floats], *samples: Floats, **values: Any) -> Floats:
    de = function(*samples, **values)
    with colour_science() as colour:
        return np.atleast_1d(colour.difference.power_function_Huang2015(de, key))


def _built_in() -> dict[str, Formula]:
    factors = dict.fromkeys(("kL", "kC", "kH"), _K)
    formulas = [
        Formula("cie76", "CIE76", cielab.cie76, _KL),
        Formula("cie94", "CIE94", cielab.cie94, _KL),
        Formula("cmc", "CMC({l:.4g}:{c:.4g})", cielab.cmc, {"l": _K, "c": _K}),
        # STRESS ignores a common factor, so one of the three must stay fixed.
        Formula("ciede2000", "CIEDE2000", cielab.ciede2000, factors, tuned=("kL", "kC")),
        _space("din99", "DIN99", spaces.din99, "lab"),
        _space("din99d", "DIN99d", spaces.din99d, "white"),
        *(
            _space(label.lower(), label, partial(spaces.appearance, model, variant), "viewing")
            for model in ("CIECAM02", "CAM16")
            for variant in ("UCS", "SCD", "LCD")
            for label in [f"{model.removeprefix('CIE')}-{variant}"]
        ),
        _space("oklab", "Oklab", spaces.oklab, "white"),
        _space("jzazbz", "Jzazbz", spaces.jzazbz, "luminance"),
        _space("ictcp", "ICtCp", spaces.itp, "luminance"),
        Formula("hyab", "HyAB", cielab.hyab, _KL),
    ]
    named = {each.family: each for each in formulas}
    keys = {"cie76": "CIE 1976", "cie94": "CIE 1994", "ciede2000": "CIE 2000"}
    for name in (*keys, "cmc", "din99d", "cam02-ucs", "cam02-scd", "cam02-lcd", "cam16-ucs"):
        named[f"{name}-huang"] = replace(
            named[name],
            family=f"{name}-huang",
            label=f"{named[name].label}-Huang",
            function=partial(_huang, keys.get(name, name), named[name].function),
        )
    return named


def _from_function(name: str, function: Any, declared: Any = None) -> Formula:
    if isinstance(function, Formula):
        return replace(function, family=name)
    if not callable(function):
        raise TypeError("it is not a function")
    own = {}
    for key, numbers in dict(declared or getattr(function, "parameters", {})).items():
        usable = isinstance(numbers, Sequence) and len(numbers) == 3
        if not (usable and numbers[1] <= numbers[0] <= numbers[2] and numbers[1] < numbers[2]):
            raise InputError(f"Give the parameter {key} of '{name}' as (default, lowest, highest).")
        own[key] = Parameter(*map(float, numbers))
    needs: Needs = "viewing" if getattr(function, "needs_conditions", False) else "lab"
    return Formula(name, name, function, own, needs, is_plugin=True)


FORMULAS = Plugins("formula", _built_in(), _from_function)


def register_formula(
    name: str,
    function: Callable[..., Any],
    parameters: Mapping[str, tuple[float, float, float]] | None = None,
) -> None:
    """Name a function of two CIELAB arrays of shape (n, 3), which gives n differences.

    ``parameters`` gives the default, lowest and highest value of each keyword that may be tuned.
    """
    usable = callable(function) and isinstance(name, str)
    FORMULAS.register(name, _from_function(name, function, parameters) if usable else function)


def as_formula(formula: object) -> Formula:
    """Take a name with any values, or a function. No file is read: the service relies on that."""
    if isinstance(formula, Formula):
        return formula
    if callable(formula):
        return _from_function(getattr(formula, "__name__", "function").strip("<>"), formula)
    if not isinstance(formula, str):
        raise InputError("A formula is a name such as 'cmc:l=2', or a function.")
    family, *items = (part.strip() for part in formula.split(":"))
    values = {key.strip(): value for key, _, value in (item.partition("=") for item in items)}
    return FORMULAS.get(family.lower()).with_values(values)


def get_formula(formula: FormulaLike, folder: Path = Path()) -> Formula:
    """As ``as_formula``, but a path that ends in .json is read as a tuned formula."""
    if not isinstance(formula, str | os.PathLike) or not str(formula).lower().endswith(".json"):
        return as_formula(formula)
    path = folder / Path(formula).expanduser()
    saved = read_settings_file(path)
    if saved.get("kind") != "formula" or not isinstance(saved.get("parameters"), dict):
        raise InputError(f"{path} is not a saved formula. Give the formula.json that tune wrote.")
    require_readable(saved, str(path))
    try:
        return as_formula(saved.get("formula")).with_values(saved["parameters"])
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


FormulaSetting = Annotated[
    Formula,
    PlainValidator(as_formula),
    PlainSerializer(lambda formula: formula.name),
    WithJsonSchema({"type": "string", "examples": ["ciede2000", "cmc:l=2"]}),
]


def colour_difference(
    standard: ArrayLike,
    sample: ArrayLike,
    formula: FormulaLike = "ciede2000",
    *,
    white: str | Sequence[float] = "D65/2",
    adapting_luminance: float = 100,
    background_Y: float = 20,
    surround: str = "average",
) -> Floats:
    """Give ΔE between CIELAB colours. ``cie94`` and ``cmc`` depend on which is the standard.

    The white and the viewing conditions matter only to formulas that leave CIELAB.

    >>> colour_difference([[50, 0, 0]], [[53, 4, 0]], "cie76")
    array([5.])
    """
    first, second = np.asarray(standard, dtype=np.float64), np.asarray(sample, dtype=np.float64)
    if first.shape[-1:] != (3,) or second.shape[-1:] != (3,):
        raise InputError("Give CIELAB colours as arrays whose last axis is L*, a*, b*.")
    first, second = np.broadcast_arrays(first, second)
    given = {"adapting_luminance": adapting_luminance, "background_Y": background_Y}
    viewing = validated(Viewing, given | {"surround": surround})
    conditions = Conditions.uniform(first.size // 3, parse_white(white), viewing)
    de = get_formula(formula)(first.reshape(-1, 3), second.reshape(-1, 3), conditions)
    return de.reshape(first.shape[:-1])
