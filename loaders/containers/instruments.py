"""The files of measuring instruments: CGATS and CxF3."""

import re
import warnings
from dataclasses import dataclass, field
from typing import Any
from xml.parsers import expat

from ...colorimetry.whites import White, parse_white
from ...core.documents import MAX_NESTING
from ...core.errors import InputError
from .. import files
from ..grid import Grid, UsualWhite, grid_cells
from .text import split_on_spaces

# --- CGATS.17 exports from measuring instruments, and ArgyllCMS's files in that form.

_FIELDS = {
    "LAB_L": "L", "LAB_A": "a", "LAB_B": "b", "LAB_C": "C", "LAB_H": "h",
    "XYZ_X": "X", "XYZ_Y": "Y", "XYZ_Z": "Z", "XYY_X": "x", "XYY_Y": "y", "XYY_CAPY": "Y",
}  # fmt: skip
_SPECTRAL = re.compile(r"(?i)(SPEC\w*?|NM|R)_?\d{3}")


@dataclass
class _Table:
    line: int = 1
    keywords: list[tuple[str, str]] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    rows: dict[int, list[str]] = field(default_factory=dict)
    ended: bool = False

    @property
    def has_colours(self) -> bool:
        return any(name in _FIELDS or _SPECTRAL.match(name) for name in self.names)

    def value(self, *keywords: str) -> str | None:
        return next((value for name, value in self.keywords if name in keywords), None)


def read_cgats(text: str, source: str) -> Grid:
    """Read the first table that holds colours. RGB fields are device values, and are not used."""
    tables = _tables(text, source)
    table = next((each for each in tables if each.has_colours), tables[0])
    declared = table.value("NUMBER_OF_SETS")
    if not table.ended or (declared and declared.isdecimal() and int(declared) != len(table.rows)):
        cause = f"declares {declared} sets" if table.ended else "has no END_DATA"
        raise InputError(
            f"{source} {cause}, and holds {len(table.rows)} sets. Export it again, whole."
        )
    if not table.has_colours:
        raise InputError(
            f"{source} has no LAB_, XYZ_, XYY_ or spectral fields. Export it again with CIELAB, "
            "XYZ or reflectance: device values are not converted."
        )
    names = table.names
    if "XYZ_Y" in names:
        names = [name.lower() if name.startswith("XYY_") else name for name in names]
    if table.value("DEVICE_CLASS") == "DISPLAY":
        names = [f"emission {name}" if _SPECTRAL.match(name) else name for name in names]
    cells = grid_cells(source, list(table.rows.values())).set_axis(list(table.rows)).astype("str")
    grid = Grid(
        source,
        "CGATS",
        cells,
        unit="line",
        names=[_FIELDS.get(name, name) for name in names],
        stated_white=_stated_white(table),
        usual_white=_argyll_white(table),
    )
    for other in tables:
        if other is not table:
            remarks = grid.warnings if other.has_colours else grid.notes
            remarks.append(f"The further table from line {other.line} was not read.")
    return grid


def _tables(text: str, source: str) -> list[_Table]:
    tables, section = [_Table()], ""
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if not line or line.startswith("#"):
            continue
        if tables[-1].ended:
            tables.append(_Table(number))
        table = tables[-1]
        if line in ("BEGIN_DATA_FORMAT", "BEGIN_DATA"):
            section = line
        elif line in ("END_DATA_FORMAT", "END_DATA"):
            section, table.ended = "", line == "END_DATA"
        elif section == "BEGIN_DATA_FORMAT":
            table.names += [name.strip('"') for name in line.split()]
        elif section == "BEGIN_DATA":
            table.rows[number] = _values(line, len(table.names), f"{source}, line {number}")
        else:
            keyword, *values = split_on_spaces(line)
            table.keywords.append((keyword.upper(), " ".join(values)))
    return [tables[0], *(table for table in tables[1:] if table.names)]


def _values(line: str, count: int, where: str) -> list[str]:
    values = split_on_spaces(line)
    if len(values) != count and "\t" in line:
        values = [cell.strip(' "') for cell in line.split("\t")]
    if len(values) != count:
        raise InputError(
            f"{where}: {len(values)} values stand under {count} fields. "
            "Put names that hold spaces in quotation marks."
        )
    return values


def _stated_white(table: _Table) -> str | None:
    """The illuminant and observer of the computation. MEASUREMENT_SOURCE is only the lamp."""
    weighting: dict[str, str] = {}
    for keyword, value in table.keywords:
        if keyword == "WEIGHTING_FUNCTION":
            weighting |= dict(re.findall(r"(ILLUMINANT|OBSERVER)[\s,=]+([^\s,;]+)", value.upper()))
    illuminant = weighting.get("ILLUMINANT") or table.value("ILLUMINANT", "ILLUMINATION_NAME")
    observer = weighting.get("OBSERVER") or table.value("OBSERVER", "OBSERVER_ANGLE")
    if illuminant is None or illuminant.upper() == "UNKNOWN":
        return None
    if observer is None or observer.upper() == "UNKNOWN":
        return illuminant
    return f"{illuminant}/{observer}"


def _argyll_white(table: _Table) -> UsualWhite | None:
    """ArgyllCMS gives a display's XYZ beside its own white, and a print's under D50."""
    device = table.value("DEVICE_CLASS")
    if device in ("OUTPUT", "INPUT"):
        return UsualWhite(parse_white("D50/2"), "ArgyllCMS's convention for prints, D50/2")
    if device != "DISPLAY" or not (luminance := table.value("LUMINANCE_XYZ_CDM2")):
        return None
    try:
        white: White = parse_white(luminance)
    except InputError:
        return None
    if table.value("NORMALIZED_TO_Y_100") != "NO":
        white = (100 * white[0] / white[1], 100.0, 100 * white[2] / white[1])
    return UsualWhite(white, "the display's own white")


# --- CxF3 files (ISO 17972), read by colour-cxf: one row for each object and specification.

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


def _rows_of(sample: Any, specifications: dict[Any, Any], where: str) -> list[dict[str, object]]:
    """A spectrum and coordinates share a row, unless either is given in several ways."""
    spectra: dict[str, dict[str, object]] = {}
    coordinates: dict[str, dict[str, object]] = {}
    for value in sample.color_values.choice if sample.color_values else []:
        form = type(value).__name__
        if form != "ReflectanceSpectrum" and form not in _COORDINATES:
            continue
        name = value.color_specification
        specification = specifications.get(name)
        if form == "ReflectanceSpectrum":
            spectra[name] = {"illuminant": _white(specification)}
            spectra[name] |= _spectrum(value, specification, where)
        else:
            row = coordinates.setdefault(name, {"illuminant": _white(specification)})
            row |= {ours: getattr(value, theirs) for ours, theirs in _COORDINATES[form].items()}
    labels = {"sample_id": sample.id, "sample_name": sample.name, "object_type": sample.object_type}
    if len(spectra) == 1 and coordinates:
        spectra = dict.fromkeys(coordinates, next(iter(spectra.values())))
    return [
        labels | {"specification": name} | spectra.get(name, {}) | coordinates.get(name, {})
        for name in list(coordinates | spectra) or [""]
    ]


def _spectrum(spectrum: Any, specification: Any, where: str) -> dict[str, object]:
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
