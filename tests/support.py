"""Simulated tables, and plain formulas to check the package against."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).resolve().parent.parent
COLUMNS = ["L1", "a1", "b1", "L2", "a2", "b2", "dv"]
D65 = (94.81, 100.0, 107.33)


def shared(name):
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"../shared/{name} is absent")
    return path


def table_of(rows):
    return pd.DataFrame(rows, columns=COLUMNS, dtype=float)


def sample_pairs(count=60, seed=1, spread=2.0):
    """Pairs around two centres, to three decimals. Two values of dv are far too large."""
    rng = np.random.default_rng(seed)
    first = np.array([[45.0, 25, -12], [62, -18, 20]])[np.arange(count) % 2]
    first += rng.uniform(-spread, spread, (count, 3))
    second = first + rng.normal(0, 1, (count, 3))
    dv = np.linalg.norm(second - first, axis=1) * rng.lognormal(0, 0.15, count)
    dv[[4, 9]] += 4
    return table_of(np.column_stack([first, second, dv]).round(3))


def samples(table):
    return table[COLUMNS[:3]].to_numpy(), table[COLUMNS[3:6]].to_numpy()


def plain_stress(de, dv, w=1.0):
    de, dv = np.asarray(de), np.asarray(dv)
    f = np.sum(w * de**2) / np.sum(w * de * dv)
    return 100 * np.sqrt(np.sum(w * (de - f * dv) ** 2) / np.sum(w * (f * dv) ** 2))


def cie76_stress(table):
    first, second = samples(table)
    return plain_stress(np.linalg.norm(first - second, axis=1), table["dv"])


def plain_xyz(lab, white=D65):
    """CIELAB to XYZ, for colours lighter than L* = 8."""
    fy = (lab[:, 0] + 16) / 116
    return np.column_stack([fy + lab[:, 1] / 500, fy, fy - lab[:, 2] / 200]) ** 3 * white


def assert_same_pairs(found, expected, tolerance=1e-9):
    np.testing.assert_allclose(found[COLUMNS], expected[COLUMNS], rtol=0, atol=tolerance)
    assert cie76_stress(found) == pytest.approx(cie76_stress(expected), abs=100 * tolerance)


def write(name, text, encoding="utf-8"):
    Path(name).write_bytes(text.encode(encoding))
    return name


def write_sheets(name, sheets, merges=()):
    """Write an xlsx file from {sheet: rows}. ``merges`` are ranges of the first sheet."""
    import xlsxwriter

    with xlsxwriter.Workbook(name, {"strings_to_formulas": False}) as book:
        for number, (title, rows) in enumerate(sheets.items()):
            sheet = book.add_worksheet(title)
            for merge in merges if number == 0 else ():
                sheet.merge_range(merge, "")
            for k, row in enumerate(rows):
                sheet.write_row(k, 0, row)
    return name


MARKUP = "</script><img src=x onerror=alert(1)>"


def read_report(path):
    """A report's text and its data, once its charts are seen to be valid and it to be offline."""
    import altair as alt

    page = Path(path).read_text(encoding="utf-8")
    content = json.loads(re.search(r'id="content">(.*?)</script>', page, re.DOTALL)[1])
    for chart in content["charts"].values():
        kinds = {"layer": alt.LayerChart, "facet": alt.FacetChart, "mark": alt.Chart}
        next(kind for key, kind in kinds.items() if key in chart).validate(chart)
    assert not re.search(r"<(script|link)[^>]*(src|href)=\"(?!data:)", page)
    return page, content


def report_of(result):
    from chromaudit.reports import save

    save(result, "out", overwrite=True)
    return read_report("out/report.html")


def drawn(chart):
    """The rows of a chart's largest table."""
    return max(chart["datasets"].values(), key=len)


G_NAMES = ["g1", "g2", "g3", "g4", "g5", "g6"]
RED_G = np.array([0.1842, 0.2956, 1, -0.1128, 0, 0])


def quadratic(g, steps):
    a, b, light = np.asarray(steps).T
    cross = g[3] * a * b + g[4] * a * light + g[5] * b * light
    return g[0] * a**2 + g[1] * b**2 + g[2] * light**2 + 2 * cross


def estimates(fits):
    return fits.parameters.set_index("parameter")["estimate"]
