"""CxF3 files (ISO 17972), read by colour-cxf: one row for each measurement of an object."""

import warnings
from collections import defaultdict
from itertools import zip_longest
from typing import Any, TypeAlias
from xml.parsers import expat

from ...core.documents import MAX_NESTING
from ...core.errors import InputError
from .. import files
from ..grid import Grid, grid_cells

_Row: TypeAlias = dict[str, object]

# colour-cxf's classes, and their fields under the names of our columns.
_COORDINATES = {
    "ColorCielab": {"L": "l", "a": "a", "b": "b"},
    "ColorCielch": {"L": "l", "C": "c", "h": "h"},
    "ColorCiexyz": {"X": "x", "Y": "y", "Z": "z"},
    "ColorCiexyY": {"x": "x", "y": "y", "Y": "colorexchangeformat_com_cx_f3_core_y"},
}


def read_cxf(text: str, source: str) -> Grid:
    try:
        import colour_cxf  # type: ignore[import-untyped, unused-ignore]
    except ModuleNotFoundError:
        raise InputError(
            f"{source} is CxF3, which needs the package colour-cxf, and that needs Python 3.13 or "
            "earlier. Use such a Python, or export the file as CGATS or CSV."
        ) from None

    files.require_within(
        source, len(text), files.MAX_XML_BYTES, "bytes of XML", "Export it as CGATS or CSV."
    )
    # The text is UTF-8 by now, whatever its declaration says.
    data = (text.partition("?>")[2] if text.lstrip().startswith("<?xml") else text).encode()
    _require_plain_xml(data, source)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # A value that is no number is reported by its cell.
            resources = colour_cxf.read_cxf(data).resources
    except (ValueError, TypeError, SyntaxError) as error:
        raise InputError(f"{source} is not valid CxF3 ({error}). Export it again.") from None
    if not (resources and resources.object_collection and resources.object_collection.object_value):
        raise InputError(f"{source} holds no CxF3 objects. Export it again, with its samples.")

    collection = resources.color_specification_collection
    specifications = (
        {each.id: each for each in collection.color_specification} if collection else {}
    )
    rows, numbers = [], []
    for number, sample in enumerate(resources.object_collection.object_value, 1):
        for row in _rows_of(sample, specifications, f"{source}, object {number}"):
            rows.append(row)
            numbers.append(number)
    names = list(dict.fromkeys(name for row in rows for name in row))
    cells = grid_cells(source, [[row.get(name) for name in names] for row in rows])
    if len(set(numbers)) == len(numbers):
        return Grid(source, "CxF3", cells.set_axis(numbers), unit="object", names=names)
    return Grid(source, "CxF3", cells, unit="measurement", names=names)


def _require_plain_xml(data: bytes, source: str) -> None:
    """Entities can expand without bound or name other files, and CxF has no use for them."""
    depth = 0

    def refuse_declarations(*_: object) -> None:
        raise InputError(f"{source} declares a DOCTYPE or XML entities. Remove the declaration.")

    def start(*_: object) -> None:
        nonlocal depth
        depth += 1
        files.require_within(source, depth, MAX_NESTING, "levels of nesting", "Export it again.")

    def end(_: str) -> None:
        nonlocal depth
        depth -= 1

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler = refuse_declarations
    parser.StartElementHandler, parser.EndElementHandler = start, end
    try:
        parser.Parse(data, True)
    except expat.ExpatError as error:
        raise InputError(f"{source} is not well-formed XML ({error}). Export it again.") from None


def _rows_of(sample: Any, specifications: dict[Any, Any], where: str) -> list[_Row]:
    """A spectrum shares a row with coordinates only if both were measured in the same way."""
    spectra: dict[str, list[_Row]] = defaultdict(list)
    forms: dict[str, dict[str, list[_Row]]] = defaultdict(lambda: defaultdict(list))
    for value in sample.color_values.choice if sample.color_values else []:
        form = type(value).__name__
        if form == "ReflectanceSpectrum":
            name = value.color_specification
            spectra[name].append(_spectrum(value, specifications.get(name), where))
        elif form in _COORDINATES:
            row = {ours: getattr(value, theirs) for ours, theirs in _COORDINATES[form].items()}
            forms[value.color_specification][form].append(row)

    lent = set()
    measured = {name: list(each.values()) for name, each in forms.items()}
    for name in forms:
        alike = [k for k in spectra if _measured_alike(*map(specifications.get, (name, k)))]
        if own := [name] if name in spectra else alike if len(alike) == 1 else []:
            measured[name].append(spectra[own[0]])
            lent.add(own[0])
    measured |= {name: [repeats] for name, repeats in spectra.items() if name not in lent}

    labels = {"sample_id": sample.id, "sample_name": sample.name, "object_type": sample.object_type}
    return [
        labels
        | {"specification": name, "illuminant": _white(specifications.get(name))}
        | {column: value for part in parts for column, value in part.items()}
        for name, lists in measured.items()
        for parts in zip_longest(*lists, fillvalue=_Row())
    ] or [labels | {"specification": ""}]


def _measured_alike(*specifications: Any) -> bool:
    """The same geometry, filter and lamp, as far as both specifications state them."""
    ways = [each and each.measurement_spec for each in specifications]
    if not all(ways):
        return True
    first, second = ((way.geometry_choice, way.device, way.aperture) for way in ways)
    return all(a is None or b is None or a == b for a, b in zip(first, second, strict=True))


def _spectrum(spectrum: Any, specification: Any, where: str) -> _Row:
    measurement = specification and specification.measurement_spec
    bands = measurement and measurement.wavelength_range
    start = spectrum.start_wl or (bands and bands.start_wl)
    if not (bands and isinstance(start, int) and isinstance(bands.increment, int)):
        raise InputError(
            f"{where}: its specification gives no WavelengthRange for the spectrum. "
            "Export the file again, with its colour specifications."
        )
    return {f"{start + k * bands.increment} nm": value for k, value in enumerate(spectrum.value)}


def _white(specification: Any) -> str | None:
    tristimulus = specification and specification.tristimulus_spec
    if not tristimulus or not tristimulus.illuminant_or_custom_illuminant:
        return None
    illuminant = tristimulus.illuminant_or_custom_illuminant
    if getattr(illuminant, "x", None) is not None:
        return f"{illuminant.x}, {illuminant.y}, {illuminant.z}"
    choices = (getattr(each, "value", None) for each in (illuminant, tristimulus.observer))
    return "/".join(str(getattr(choice, "value", choice)) for choice in choices if choice)
