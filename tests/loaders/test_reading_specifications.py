"""Instruments' files by their own specifications, and tables as papers print them."""

import sys

import numpy as np
import pytest
import scipy.io
import xlsxwriter
from records import csv, rows_of, told
from spectra import TENS, cgats, reference_lab, spectra
from support import COLUMNS, assert_same_pairs, shared, write

from chromaudit.core import InputError
from chromaudit.loaders import load

LAB_1, LAB_2 = COLUMNS[:3], COLUMNS[3:6]
BANDS = " ".join(f"SPEC_{nm}" for nm in TENS)
ARGYLL = 'CTI3\nDEVICE_CLASS "OUTPUT"\n'
needs_cxf = pytest.mark.skipif(sys.version_info >= (3, 14), reason="colour-cxf does not install")


@pytest.fixture(autouse=True)
def _judged(_in_an_empty_folder):
    write("judged.csv", "standard,batch,dv\n1,2,1.1\n1,3,1.9\n")


@pytest.fixture(scope="module")
def under_d65():
    return np.array([reference_lab(TENS, each) for each in spectra(TENS)])


def samples_of(text, name="s.txt", **options):
    table, said = told("judged.csv", samples=write(name, text), **options)
    return np.vstack([table[LAB_1][:1], table[LAB_2]]), said


@pytest.mark.parametrize("fields", ["XYZ", "XYZ LAB", "LAB"])
def test_argylls_white_holds_for_its_xyz_and_its_lab_is_against_d50(fields):
    white, factors = np.array([95.043, 100, 108.88]), np.array([[0.2], [0.3], [0.4]])
    x, y, z = np.cbrt(factors * white / [96.42, 100, 82.49]).T
    forms = {"XYZ": factors * white, "LAB": np.c_[116 * y - 16, 500 * (x - y), 200 * (y - z)]}
    names = " ".join(f"{form}_{letter}" for form in fields.split() for letter in form)
    rows = np.column_stack([[1, 2, 3], *map(forms.get, fields.split())])
    keywords = ARGYLL + 'ILLUMINANT_WHITE_POINT_XYZ "0.95043 1.0 1.0888"'
    lab, _ = samples_of(cgats(f"SAMPLE_ID {names}", rows, keywords))
    np.testing.assert_allclose(lab, np.c_[116 * y - 16, np.zeros((3, 2))], atol=1e-6)


@pytest.mark.parametrize(
    "keywords", ["", ARGYLL, 'MEASUREMENT_SOURCE "Illumination=D50 ObserverAngle=2°"']
)
def test_spectra_come_before_cielab_of_another_white(under_d65, keywords):
    stale = [reference_lab(TENS, each, "D50", "cie_2_1931") for each in spectra(TENS)]
    rows = [[k + 1, *stale[k], *each] for k, each in enumerate(spectra(TENS))]
    text = cgats(f"SAMPLE_ID LAB_L LAB_A LAB_B {BANDS}", rows, keywords)
    lab, said = samples_of(text, white="D65/10")
    np.testing.assert_allclose(lab, under_d65, atol=0.001)
    assert "spectra are used" in said
    np.testing.assert_allclose(samples_of(text, white="D50/2")[0], stale)


@pytest.mark.parametrize(
    ("keywords", "white_z"),
    [
        ('MEASUREMENT_SOURCE "Illumination=D50 ObserverAngle=2° Filter=No"', 82.51),
        ('MEASUREMENT_SOURCE "A"', None),
        (
            'MEASUREMENT_SOURCE "Illumination=D50 ObserverAngle=2°"\n'
            'WEIGHTING_FUNCTION "ILLUMINANT, D65"\nWEIGHTING_FUNCTION "OBSERVER, 10 degree"',
            107.32,
        ),
    ],
)
def test_the_measurement_source_names_a_white_only_with_its_observer(keywords, white_z):
    rows = [[k, f'"Lot # {k}"', 50 + k, 1, 1, "# measured twice"] for k in (1, 2, 3)]
    text = cgats("SAMPLE_ID SAMPLE_NAME LAB_L LAB_A LAB_B # five", rows, keywords)
    table = load("judged.csv", samples=write("s.txt", text))
    assert (table["L2"].tolist(), table.get("white_Z", [None])[0]) == ([52, 53], white_z)


@pytest.mark.parametrize(("norm", "value"), [(100, 0.9), (1, 0.009), (255, 2.295)])
def test_the_spectral_norm_is_a_factor_of_one(norm, value):
    rows = [[k, *[value] * 31] for k in (1, 2, 3)]
    lab, _ = samples_of(cgats(f"SAMPLE_ID {BANDS}", rows, f'{ARGYLL}SPECTRAL_NORM "{norm}"'))
    np.testing.assert_allclose(lab[:, 0], 116 * np.cbrt(0.009) - 16)


@pytest.mark.parametrize("keyword", ['DEVICE_CLASS "EMISINPUT"', 'MEAS_TYPE "EMISSION"'])
def test_emitted_light_is_no_reflectance(keyword):
    rows = [[k, *[20] * 31] for k in (1, 2, 3)]
    with pytest.raises(InputError, match="emitted light"):
        samples_of(cgats(f"SAMPLE_ID {BANDS}", rows, keyword), white="D65/2")


@pytest.mark.parametrize(("field", "full"), [("SPECTRAL_PCT", 100), ("SPECTRAL_DEC", 1)])
def test_wavelengths_beside_their_values(under_d65, field, full):
    rows = [[k + 1, *np.c_[TENS, full * each].ravel()] for k, each in enumerate(spectra(TENS))]
    lab, _ = samples_of(cgats("SAMPLE_ID" + f" SPECTRAL_NM {field}" * 31, rows), white="D65/10")
    np.testing.assert_allclose(lab, under_d65, atol=0.001)


def test_spectra_named_like_coordinates(under_d65):
    write("judged.csv", "standard,batch,dv\nblue,green,1.1\nblue,red,1.9\n")
    rows = [["nm", "blue", "green", "red"], *zip(TENS, *spectra(TENS), strict=True)]
    np.testing.assert_allclose(samples_of(csv(rows), white="D65/10")[0], under_d65, atol=0.001)


def cxf(objects):
    def value(specification, numbers):
        if len(numbers) > 3:
            tag, inner = "ReflectanceSpectrum", " ".join(map(str, numbers))
        else:
            tag = "ColorCIELab"
            inner = "".join(f"<{k}>{v}</{k}>" for k, v in zip("LAB", numbers, strict=True))
        return f'<{tag} ColorSpecification="{specification}">{inner}</{tag}>'

    listed = "".join(
        f'<Object ObjectType="Trial" Name="{k + 1}" Id="o{k}"><ColorValues>'
        f"{''.join(value(*each) for each in values)}</ColorValues></Object>"
        for k, values in enumerate(objects)
    )
    specifications = "".join(
        f'<ColorSpecification Id="{name}"><TristimulusSpec><Illuminant>D65</Illuminant>'
        "<Observer>10_Degree</Observer></TristimulusSpec><MeasurementSpec><GeometryChoice>"
        f"<SphereGeometry>Specular_{way}</SphereGeometry></GeometryChoice>"
        '<WavelengthRange StartWL="400" Increment="10"/></MeasurementSpec></ColorSpecification>'
        for name, way in (("SCI", "Included"), ("SCE", "Excluded"))
    )
    return (
        '<CxF xmlns="http://colorexchangeformat.com/CxF3-core"><Resources><ObjectCollection>'
        f"{listed}</ObjectCollection><ColorSpecificationCollection>{specifications}"
        "</ColorSpecificationCollection></Resources></CxF>"
    )


@needs_cxf
def test_cxf_repeats_geometries_and_mixed_forms(under_d65):
    blue, green, red = spectra(TENS)
    mixed = [[("SCI", under_d65[0])], [("SCI", green)], [("SCI", red), ("SCI", under_d65[2])]]
    np.testing.assert_allclose(samples_of(cxf(mixed), "c.cxf")[0], under_d65, atol=0.001)
    for twice in ([50, 1, 1], blue):
        with pytest.raises(InputError, match="sample '1' is measured more than once"):
            samples_of(cxf([[("SCI", twice)] * 2, *mixed[1:]]), "c.cxf")

    both = cxf([[("SCI", each), ("SCE", [30, 1, 1])] for each in (blue, green, red)])
    assert set(samples_of(both, "c.cxf", samples_where="specification=SCE")[0][:, 0]) == {30}
    with pytest.raises(InputError, match="the file gives the white"):
        samples_of(both, "c.cxf", samples_where="specification=SCE", white="A/10")


def qtx_block(standard, batch, wavelengths, values, viewing="%R LAV SCI UV Inc"):
    own = "BAT" if batch else "STD"
    lines = ["[BATCH_DATA 0]" if batch else "[STANDARD_DATA 0]", f"STD_NAME={standard}"]
    lines += [f"BAT_NAME={batch}"] if batch else []
    fields = {
        "REFLPOINTS": len(wavelengths),
        "REFLINTERVAL": wavelengths[1] - wavelengths[0],
        "REFLLOW": wavelengths[0],
        "VIEWING": viewing,
        "R": ", ".join(map(str, 100 * values)),
    }
    return "\r\n".join([*lines, *(f"{own}_{k}= {v}," for k, v in fields.items()), "", ""])


def test_qtx(under_d65):
    wide = np.arange(360, 751, 10)
    blue, green, _ = spectra(TENS)
    text = qtx_block("Blue", "", TENS, blue) + qtx_block("Blue", "Lot 1", TENS, green)
    text += qtx_block("Green", "", TENS, green) + qtx_block(
        "Green", "Lot 1", wide, spectra(wide)[2]
    )
    text += "[BATCH_DATA 1]\nSTD_NAME=Green\nBAT_NAME=Lot 2\nBAT_REFLPOINTS=-1\n"
    write("judged.csv", "standard,batch,dv\nBlue,Lot 1,1.1\nGreen,Lot 1,1.9\n")
    expected = [*under_d65[:2], reference_lab(wide, spectra(wide)[2])]
    np.testing.assert_allclose(samples_of(text, "a.qtx", white="D65/10")[0], expected, atol=0.001)

    with pytest.raises(InputError, match="line 1: STD_REFLPOINTS is 30, and STD_R has 31"):
        samples_of(text.replace("= 31", "= 30", 1), "a.qtx", white="D65/10")
    text += qtx_block("Blue", "", TENS, blue - 0.04, "%R LAV SCE UV Inc")
    with pytest.raises(InputError, match=r"'Blue' is measured more than once.*specular=SCI"):
        samples_of(text, "a.qtx", white="D65/10")


def test_an_array_of_structs(pairs):
    rows = [(row[:3], row[3:6], row[6], f"P{k}") for k, row in enumerate(pairs[COLUMNS].to_numpy())]
    fields = [(name, object) for name in ("Lab1", "Lab2", "dv", "pair")]
    scipy.io.savemat("a.mat", {"pairs": np.array(rows, dtype=fields)})
    table = load("a.mat")
    assert_same_pairs(table, pairs)
    assert table["pair_id"][[0, 59]].tolist() == ["P0", "P59"]


def test_a_chart_sheet_is_passed_over(pairs):
    with xlsxwriter.Workbook("a.xlsx") as book:
        chart = book.add_chart({"type": "line"})
        chart.add_series({"values": "=Pairs!$G$2:$G$9"})
        book.add_chartsheet("Chart").set_chart(chart)
        sheet = book.add_worksheet("Pairs")
        for k, row in enumerate(rows_of(pairs)):
            sheet.write_row(k, 0, row)
    assert_same_pairs(load("a.xlsx"), pairs)
    with pytest.raises(InputError, match="has no cells"):
        load("a.xlsx", sheet="Chart")


def test_ellipsoids_on_a_logarithmic_axis():
    write("e.csv", "x,y,Y,g11,g12,g22,g33,g13,g23\n0.31,0.33,30,2e5,-1e5,3e5,15625,900,-700\n")
    with pytest.raises(InputError, match=r"nobody could see.*lightness_axis='log'"):
        load("e.csv")
    row = load("e.csv", lightness_axis="log").iloc[0]
    step = 1e-6
    dl = 0.2 * np.log10((30 + step) / 30)
    expected = [15625 * dl**2 / step**2, 900 * dl / step, -700 * dl / step, 2e5]
    assert row[["g3", "g5", "g6", "g1"]].tolist() == pytest.approx(expected, rel=1e-5)
    assert load("e.csv", lightness_axis="linear")["g3"][0] == 15625


def test_semi_axes_named_beside_their_symbols_for_several_observers():
    rows = [[who, 44, a, 23, 2.8, 0.9, 29] for a in (37, -5) for who in "PQ"]
    header = ["observer", "L*", "a*", "b*", "A_semimajor", "semi-minor axis B", "angle θ"]
    table = load(write("e.csv", csv([header, *rows])))
    np.testing.assert_allclose(table[["semi_major", "semi_minor", "theta"]], [[2.8, 0.9, 29]] * 4)
    assert table["centre"].tolist() == ["ellipse 1"] * 2 + ["ellipse 2"] * 2


def test_blocks_side_by_side_in_lists_with_samples_numbered_at_each_centre():
    write(
        "a1.yaml",
        "0: [[50, 1, 1], [70, 1, 1]]\n1: [[51, 1, 1], [72, 1, 1]]\n2: [[53, 1, 1], [0, 0, 0]]",
    )
    write("a2.yaml", "- [[0, 1], [1.1, 0.5], [2.2, 0.6]]\n- [[0, 2], [3.3, 0.7], [.nan, .nan]]\n")
    options = {"columns": "sample_1,sample_2,centre,dv,dv_sd", "samples_columns": "id,centre,L,a,b"}
    table = load("a2.yaml", samples="a1.yaml", **options)
    assert table[["L1", "L2", "dv"]].to_numpy().tolist() == [
        [50, 51, 1.1],
        [70, 72, 2.2],
        [50, 53, 3.3],
    ]


def test_witts_own_tables_give_the_published_pairs():
    folder = shared("datasets/witt")
    table, _ = told(
        folder / "table_a2.yaml",
        columns="sample_1,sample_2,centre,dv,dv_sd",
        samples=folder / "table_a1.yaml",
        samples_columns="id,centre,x,y,Y",
        white="D65/10",
        on_invalid="skip",
    )
    colours = load("witt", errata=True)[COLUMNS[:6]].to_numpy()
    gaps = np.abs(table[COLUMNS[:6]].to_numpy()[:, None] - colours).max(axis=2)
    assert (len(set(gaps.argmin(axis=1))), gaps.min(axis=1).max() < 0.01) == (414, True)


@pytest.mark.parametrize("units_first", [False, True])
def test_units_in_a_row_of_their_own(units_first):
    header = [["L*", "a*", "b*", "A", "B", "theta"], ["", "", "", "×10²", "×10²", "rad"]]
    rows = [*header[:: -1 if units_first else 1], [50, 10, 20, 200, 100, np.pi / 3]]
    row = load(write("e.csv", csv(rows))).iloc[0]
    assert row[["semi_major", "semi_minor", "theta"]].tolist() == pytest.approx([2, 1, 60])


def test_a_displays_white_keeps_its_luminance():
    keywords = (
        'DEVICE_CLASS "DISPLAY"\nLUMINANCE_XYZ_CDM2 "114.05 120 130.67"\nNORMALIZED_TO_Y_100 "NO"'
    )
    text = cgats("SAMPLE_ID XYZ_X XYZ_Y XYZ_Z", [[k, 34, 36, 39] for k in (1, 2, 3)], keywords)
    for options in ({}, {"white": "D65/2"}):
        np.testing.assert_allclose(samples_of(text, **options)[0][:, 0], 116 * np.cbrt(0.3) - 16)
