"""CGATS.17 exports from measuring instruments, and ArgyllCMS's files in that form."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...colorimetry.conversions import lab_to_xyz
from ...colorimetry.whites import White, parse_white
from ...core.errors import InputError
from ...core.naming import option
from ..grid import Grid, UsualWhite, grid_cells, is_number
from .text import split_on_spaces

_FIELDS = {
    "LAB_L": "L", "LAB_A": "a", "LAB_B": "b", "LAB_C": "C", "LAB_H": "h",
    "XYZ_X": "X", "XYZ_Y": "Y", "XYZ_Z": "Z", "XYY_X": "x", "XYY_Y": "y", "XYY_CAPY": "Y",
}  # fmt: skip
_SPECTRAL = re.compile(r"(?i)(SPEC\w*?|NM|R)_?\d{3}")
# Each follows a field SPECTRAL_NM with its wavelength, and has this value for a factor of 1.
_PAIRED = {"SPECTRAL_PCT": 100, "SPECTRAL_DEC": 1}
_LAB = ("LAB_L", "LAB_A", "LAB_B")
_ICC_D50 = (96.42, 100, 82.49)
_BEFORE_A_COMMENT = re.compile(r'(?:"[^"]*"|[^#])*')


@dataclass
class _Table:
    line: int = 1
    keywords: list[tuple[str, str]] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    rows: dict[int, list[str]] = field(default_factory=dict)
    ended: bool = False

    @property
    def has_colours(self) -> bool:
        return any(k in _FIELDS or k in _PAIRED or _SPECTRAL.match(k) for k in self.names)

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
    cells = grid_cells(source, list(table.rows.values())).set_axis(list(table.rows)).astype("str")
    cells.columns = pd.Index(_exact_bands(table))
    scale = _reflectance_scale(table)
    if "SPECTRAL_NM" in table.names:
        cells = _with_a_column_for_each_band(cells, source)
    if _is_emission(table):
        cells = cells.rename(columns=lambda k: f"emission {k}" if _SPECTRAL.match(k) else k)
        if not set(cells) & set(_FIELDS):
            raise InputError(
                f"{source} holds spectra of emitted light, which are no reflectance, and no XYZ. "
                f"Export it with XYZ, and give the white with {option('white')}."
            )
    white, usual = _argyll_illuminant(table, source), _argyll_white(table)
    if white or (table.value("DEVICE_CLASS") == "DISPLAY" and usual):
        cells = _without_d50_lab(cells, usual.xyz[1] if usual and not white else 100)
    names = [k.lower() if k.startswith("XYY_") and "XYZ_Y" in cells else k for k in map(str, cells)]
    grid = Grid(
        source,
        "CGATS",
        cells.set_axis(range(len(names)), axis=1),
        unit="line",
        names=[_FIELDS.get(name, name) for name in names],
        stated_white=white or _stated_white(table),
        usual_white=usual,
        reflectance_scale=scale,
    )
    for other in tables:
        if other is not table:
            remarks = grid.warnings if other.has_colours else grid.notes
            remarks.append(f"The further table from line {other.line} was not read.")
    return grid


def _tables(text: str, source: str) -> list[_Table]:
    tables, section = [_Table()], ""
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        # In a row of data, a name such as #12 may stand unquoted.
        whole, line = line, _without_comment(line)
        if not line:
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
            table.rows[number] = _values(whole, len(table.names), f"{source}, line {number}")
        else:
            keyword, *values = split_on_spaces(line)
            table.keywords.append((keyword.upper(), " ".join(values)))
    return [tables[0], *(table for table in tables[1:] if table.names)]


def _without_comment(line: str) -> str:
    found = _BEFORE_A_COMMENT.match(line) if "#" in line else None
    return found[0].strip() if found else line


def _values(line: str, count: int, where: str) -> list[str]:
    values = split_on_spaces(_without_comment(line))
    if len(values) != count:
        values = split_on_spaces(line)
    if len(values) != count and "\t" in line:
        values = [cell.strip(' "') for cell in line.split("\t")]
    if len(values) != count:
        raise InputError(
            f"{where}: {len(values)} values are under {count} fields. "
            "Put names that hold spaces in quotation marks."
        )
    return values


def _number(table: _Table, keyword: str) -> float | None:
    text = table.value(keyword) or ""
    return float(text.replace(",", ".")) if is_number(text) and text.isascii() else None


def _exact_bands(table: _Table) -> list[str]:
    """ArgyllCMS rounds the wavelengths in its fields' names, and states their range exactly."""
    names = list(table.names)
    bands = [k for k, name in enumerate(names) if re.fullmatch(r"SPEC_\d+", name)]
    first, last = _number(table, "SPECTRAL_START_NM"), _number(table, "SPECTRAL_END_NM")
    if first and last and len(bands) == _number(table, "SPECTRAL_BANDS"):
        for k, exact in zip(bands, np.linspace(first, last, len(bands)), strict=True):
            if abs(exact - int(names[k][5:])) <= 0.5:
                names[k] = f"SPEC_{exact:.6g}"
    return names


def _reflectance_scale(table: _Table) -> float | None:
    """The value that stands for a factor of 1, where the file says."""
    paired = {_PAIRED[name] for name in table.names if name in _PAIRED}
    is_argyll = table.value("DEVICE_CLASS") and table.value("SPECTRAL_BANDS")
    norm = _number(table, "SPECTRAL_NORM")
    return paired.pop() if paired else norm if norm and norm > 0 else 100 if is_argyll else None


def _with_a_column_for_each_band(cells: pd.DataFrame, source: str) -> pd.DataFrame:
    """Each SPECTRAL_NM gives the wavelength of the value after it, and rows may differ in them."""
    names = list(cells)
    starts = [k for k, name in enumerate(names) if name == "SPECTRAL_NM"]
    kinds = {names[k + 1] if k + 1 < len(names) else "" for k in starts}
    if len(kinds) > 1 or not kinds <= set(_PAIRED):
        raise InputError(
            f"{source}: each SPECTRAL_NM needs a SPECTRAL_PCT after it, or each a SPECTRAL_DEC. "
            "Export it again."
        )
    spectra = [{f"NM_{row[k]}": row[k + 1] for k in starts} for row in cells.to_numpy()]
    others = cells.drop(columns=["SPECTRAL_NM", *kinds])
    return pd.concat([others, pd.DataFrame(spectra, index=cells.index, dtype="str")], axis=1)


def _is_emission(table: _Table) -> bool:
    measured = (table.value("MEAS_TYPE") or "").upper()
    is_light = measured.startswith(("EMISSION", "AMBIENT"))
    return is_light or table.value("DEVICE_CLASS") in ("DISPLAY", "EMISINPUT")


def _without_d50_lab(cells: pd.DataFrame, luminance: float) -> pd.DataFrame:
    """ArgyllCMS's LAB_ fields are against D50's white, whatever the XYZ are under."""
    if set(_LAB) <= set(cells) and "XYZ_Y" not in cells:
        lab = cells[list(_LAB)].apply(pd.to_numeric, errors="coerce").to_numpy(dtype=np.float64)
        xyz = lab_to_xyz(lab, np.array(_ICC_D50) * luminance / 100)
        cells = cells.assign(XYZ_X=xyz[:, 0], XYZ_Y=xyz[:, 1], XYZ_Z=xyz[:, 2])
    return cells.rename(columns=lambda name: f"D50{name}" if name.startswith("LAB_") else name)


def _stated_white(table: _Table) -> str | None:
    """The illuminant and observer of the computation.

    MEASUREMENT_SOURCE is only the lamp, except in the form that names both.
    """
    weighting: dict[str, str] = {}
    for keyword, value in table.keywords:
        if keyword == "WEIGHTING_FUNCTION":
            weighting |= dict(re.findall(r"(ILLUMINANT|OBSERVER)[\s,=]+([^\s,;]+)", value.upper()))
    illuminant = weighting.get("ILLUMINANT") or table.value("ILLUMINANT", "ILLUMINATION_NAME")
    observer = weighting.get("OBSERVER") or table.value("OBSERVER", "OBSERVER_ANGLE")
    lamp = (table.value("MEASUREMENT_SOURCE") or "").upper()
    source = dict(re.findall(r"(ILLUMINATION|OBSERVERANGLE)\s*=\s*([^\s,;]+)", lamp))
    if len(source) == 2 and illuminant in (None, source["ILLUMINATION"]):
        illuminant, observer = source["ILLUMINATION"], observer or source["OBSERVERANGLE"]
    if illuminant is None or illuminant.upper() == "UNKNOWN":
        return None
    if observer is None or observer.upper() == "UNKNOWN":
        return illuminant
    return f"{illuminant}/{observer}"


def _argyll_illuminant(table: _Table, source: str) -> White | None:
    """ArgyllCMS states the white with Y = 1, and its XYZ with Y = 100."""
    if (text := table.value("ILLUMINANT_WHITE_POINT_XYZ")) is None:
        return None
    try:
        x, y, z = parse_white(text)
    except InputError as error:
        raise InputError(f"{source}, ILLUMINANT_WHITE_POINT_XYZ: {error}") from None
    return 100 * x / y, 100.0, 100 * z / y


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
