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
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    WithJsonSchema,
)

from ..core.documents import read_settings_file
from ..core.errors import InputError
from ..core.naming import quoted
from ..core.registry import Plugins
from ..core.settings import (
    may_read_files,
    validated,
)
from ..core.types import Floats, Json
from ..core.version import require_readable, stamp
from .built_in import STANDARD, built_in_formulas
from .conditions import Conditions, Viewing
from .formula import Formula, TunedOn
from .formula_names import family_of, split_formulas, with_values_in
from .user_formulas import CODE, from_code, from_function
from .whites import parse_white

FormulaLike: TypeAlias = str | os.PathLike[str] | Callable[..., Any]
"""A name such as 'cmc:l=2', the file of a tuned formula, or a function of two CIELAB arrays."""

_BUILT_IN = built_in_formulas()
FORMULAS = Plugins("formula", _BUILT_IN, from_function, replaceable=("bfd", "osa-gp"))
_LISTS = {"standard": STANDARD, "all": tuple(_BUILT_IN)}
_FITTED_AND_TUNED = TypeAdapter(
    tuple[tuple[str, ...] | None, tuple[TunedOn, ...]], config={"defer_build": True}
)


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
        ``function(standard, sample, **parameters)``, giving an array of shape (n,). With the
        attribute ``needs_conditions = True`` it also gets ``conditions``: each pair's ``white``,
        ``adapting_luminance``, ``background_Y`` and ``surround``.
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
    FORMULAS.register(name, from_function(name, function, parameters) if usable else function)


def as_formula(formula: object) -> Formula:
    """Take a name with any values, or a function. No file is read: the service relies on that."""
    if isinstance(formula, Formula):
        return formula
    if callable(formula):
        return from_function(getattr(formula, "__name__", "function").strip("<>"), formula)
    if not isinstance(formula, str):
        raise InputError("A formula is a name such as 'cmc:l=2', or a function.")
    family = formula if formula in _BUILT_IN else family_of(formula, FORMULAS.names, _BUILT_IN)
    return with_values_in(formula, FORMULAS.get(family))


def named_formula(text: str, folder: Path = Path()) -> Formula:
    """As ``as_formula``, but FILE.py:NAME and package.module:NAME are a user's function."""
    code = CODE.fullmatch(text.strip())
    if code is None or code["place"].lower() in FORMULAS.names:
        return as_formula(text)
    formula = from_code(code["place"], code["name"], folder)
    return with_values_in(f"function{code['values']}", formula) if code["values"] else formula


def get_formula(formula: FormulaLike, folder: Path = Path()) -> Formula:
    """As ``named_formula``, but a path that ends in .json is read as a tuned formula."""
    if not isinstance(formula, str | os.PathLike):
        return as_formula(formula)
    if str(formula).endswith(".py"):
        example = quoted(f"{formula}:my_formula")
        raise InputError(f"Name the function in that file too, as in {example}.")
    if not str(formula).lower().endswith(".json"):
        return named_formula(str(formula), folder)
    path = folder / Path(formula).expanduser()
    saved = read_settings_file(path)
    if saved.get("kind") != "formula" or not isinstance(saved.get("parameters"), dict):
        raise InputError(f"{path} is not a saved formula. Give the formula.json that tune wrote.")
    require_readable(saved, str(path))
    try:
        return _restored(saved, path)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def as_saved(formula: Formula) -> Json:
    """What the file of a tuned formula holds."""
    return {
        **stamp(),
        "kind": "formula",
        "formula": formula.code or formula.family,
        "parameters": formula.values,
        "tuned_on": formula.tuned_on[-1].table_sha256,
        "fitted_on": formula.fitted_on,
        "tables": [each._asdict() for each in formula.tuned_on],
    }


def _restored(saved: Json, path: Path) -> Formula:
    formula = named_formula(str(saved.get("formula")), path.parent).with_values(saved["parameters"])
    # A file with no list of tables has only the checksum of the one that it was tuned on.
    tables = saved.get("tables") or [("the tuning data", str(saved.get("tuned_on")))]
    try:
        fitted_on, tuned_on = _FITTED_AND_TUNED.validate_python((saved.get("fitted_on"), tables))
    except ValidationError:
        raise InputError("fitted_on or tables is not as tune wrote it. Tune again.") from None
    return replace(formula, fitted_on=fitted_on or formula.fitted_on, tuned_on=tuned_on)


def formula_setting(formula: Any, info: ValidationInfo) -> Formula:
    return get_formula(formula) if may_read_files(info) else as_formula(formula)


FormulaSetting = Annotated[
    Formula,
    PlainValidator(formula_setting),
    PlainSerializer(lambda formula: formula.name),
    WithJsonSchema({"type": "string", "examples": ["ciede2000", "cmc:l=2"]}),
]


def formula_list(formulas: object) -> object:
    """Take 'a,b' for a list, and the words 'standard' and 'all' for those built-in formulas."""
    if isinstance(formulas, str):
        formulas = split_formulas(formulas)
    if not isinstance(formulas, list | tuple):
        return formulas
    words = {word: each for word, each in _LISTS.items() if word not in FORMULAS.names}
    lists = (words.get(k.lower(), [k]) if isinstance(k, str) else [k] for k in formulas)
    return [formula for each in lists for formula in each]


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
        A name with any values, such as 'CMC(2:1)', the file of a tuned formula, or a function.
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
    The table of formulas in the manual's reference gives the source of each.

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
