"""Colour-difference formulas, by name."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from pydantic import (
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
)

from ..core.documents import read_settings_file
from ..core.errors import InputError
from ..core.registry import Plugins
from ..core.settings import (
    may_read_files,
    validated,
)
from ..core.types import Floats
from ..core.version import require_readable
from .built_in import built_in_formulas
from .conditions import Conditions, Needs, Viewing
from .formula import Formula, Parameter
from .whites import parse_white

FormulaLike: TypeAlias = str | os.PathLike[str] | Callable[..., Any]
"""A name such as 'cmc:l=2', the file of a tuned formula, or a function of two CIELAB arrays."""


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


FORMULAS = Plugins("formula", built_in_formulas(), _from_function)


def register_formula(
    name: str,
    function: Callable[..., Any],
    parameters: Mapping[str, tuple[float, float, float]] | None = None,
) -> None:
    """Name a function of two CIELAB arrays of shape (n, 3), which gives n differences.

    Parameters
    ----------
    name : str
        What ``audit``, ``compare``, ``tune`` and ``colour_difference`` will call it.
    function : callable
        ``function(standard, sample, **parameters)``, giving an array of shape (n,).
    parameters : dict, optional
        The default, lowest and highest value of each keyword that may be tuned.

    Examples
    --------
    >>> def city_block(standard, sample):
    ...     return np.abs(sample - standard).sum(axis=1)
    >>> register_formula("city-block", city_block)  # doctest: +SKIP
    >>> colour_difference([[50, 0, 0]], [[53, 4, 0]], city_block)
    array([7.])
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


def formula_setting(formula: Any, info: ValidationInfo) -> Formula:
    return get_formula(formula) if may_read_files(info) else as_formula(formula)


FormulaSetting = Annotated[
    Formula,
    PlainValidator(formula_setting),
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
    white_luminance: float | None = None,
) -> Floats:
    """Give ΔE between CIELAB colours. ``cie94`` and ``cmc`` depend on which is the standard.

    Parameters
    ----------
    standard, sample : array_like, shape (..., 3)
        L*, a* and b*. They are broadcast against each other.
    formula : str, path or callable
        A name with any values, such as 'cmc:l=2', the file of a tuned formula, or a function.
    white : str or (X, Y, Z)
        The white of the CIELAB values. It and the rest matter only to formulas that leave CIELAB.
    adapting_luminance : float
        In cd/m².
    background_Y : float
        The background's luminance, where the white's is 100.
    surround : {'average', 'dim', 'dark'}
    white_luminance : float, optional
        In cd/m², for Jzazbz and ICtCp. By default five times the adapting luminance.

    Returns
    -------
    ndarray, shape (...)
        ΔE, in the formula's own units.

    References
    ----------
    The manual's page on comparing formulas gives the source of each.

    Examples
    --------
    >>> colour_difference([[50, 0, 0]], [[53, 4, 0]], "cie76")
    array([5.])
    """
    first, second = np.asarray(standard, dtype=np.float64), np.asarray(sample, dtype=np.float64)
    if first.shape[-1:] != (3,) or second.shape[-1:] != (3,):
        raise InputError("Give CIELAB colours as arrays whose last axis is L*, a*, b*.")
    first, second = np.broadcast_arrays(first, second)
    given = {
        "adapting_luminance": adapting_luminance,
        "background_Y": background_Y,
        "surround": surround,
        "white_luminance": white_luminance,
    }
    viewing = validated(Viewing, given)
    conditions = Conditions.uniform(first.size // 3, parse_white(white), viewing)
    de = get_formula(formula)(first.reshape(-1, 3), second.reshape(-1, 3), conditions)
    return de.reshape(first.shape[:-1])
