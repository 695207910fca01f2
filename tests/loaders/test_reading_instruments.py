"""Samples as instruments export them: spectra, CGATS and CxF3."""

import sys

import numpy as np
import pytest
from records import csv, told
from spectra import TENS, cgats, reference_lab, spectra
from support import shared, write, write_sheets

from chromaudit.core import InputError
from chromaudit.loaders import files, load

LAB_2 = ["L2", "a2", "b2"]


@pytest.fixture(autouse=True)
def _judged(_in_an_empty_folder):
    write("judged.csv", "standard,batch,dv\n1,2,1.1\n1,3,1.9\n")


def table_of_spectra(wavelengths, factor=1, header="{}"):
    rows = [[k + 1, *(factor * each).round(7)] for k, each in enumerate(spectra(wavelengths))]
    return [["Sample", *map(header.format, wavelengths)], *rows]


@pytest.mark.parametrize(
    ("first", "last", "step", "header", "factor"),
    [
        (400, 700, 10, "{}", 100),
        (360, 740, 10, "{}nm", 1),
        (380, 780, 5, "R{}", 100),
        (400, 700, 20, "%R {} nm", 100),
    ],
)
def test_spectra_agree_with_colour_science(first, last, step, header, factor):
    wavelengths = np.arange(first, last + 1, step)
    write("s.csv", csv(table_of_spectra(wavelengths, factor, header)))
    table = load("judged.csv", samples="s.csv", white="D65/10")
    expected = [reference_lab(wavelengths, each) for each in spectra(wavelengths)[1:]]
    np.testing.assert_allclose(table[LAB_2], expected, atol=0.001)


def test_an_unusual_step_is_interpolated():
    write("s.csv", csv(table_of_spectra(np.arange(380, 731, 12.5)[::-1])))
    fine = np.arange(380, 731)
    expected = [reference_lab(fine, each, "FL11", "cie_2_1931") for each in spectra(fine)[1:]]
    table = load("judged.csv", samples="s.csv", white="TL84/2")
    np.testing.assert_allclose(table[LAB_2], expected, atol=0.01)


@pytest.mark.parametrize("corner", ["Wavelength (nm)", ""])
def test_spectra_in_columns(corner):
    rows = table_of_spectra(TENS, 100)
    by_row = load("judged.csv", samples=write("s.csv", csv(rows)), white="D65/10")
    turned = [list(row) for row in zip(*rows, strict=True)]
    turned[0][0] = corner
    for name in (write("t.csv", csv(turned)), write_sheets("t.xlsx", {"R": [["Run 2"], *turned]})):
        np.testing.assert_allclose(
            load("judged.csv", samples=name, white="D65/10")[LAB_2], by_row[LAB_2]
        )


def test_flat_spectra_in_cgats_are_neutral():
    fields = "SAMPLE_ID " + " ".join(f"SPECTRAL_NM_{k}" for k in TENS)
    write("s.txt", cgats(fields, [[k + 1, *[0.2 + k / 100] * 31] for k in range(3)]))
    with pytest.raises(InputError, match=r"spectra but no reference white.*white='D65/10'"):
        load("judged.csv", samples="s.txt")
    with pytest.raises(InputError, match="no CIE illuminant's"):
        load("judged.csv", samples="s.txt", white=[90, 100, 90])
    table = load("judged.csv", samples="s.txt", white="D50/2")
    lightness = 116 * np.cbrt([0.21, 0.22]) - 16
    np.testing.assert_allclose(
        table[LAB_2], np.column_stack([lightness, [0, 0], [0, 0]]), atol=1e-9
    )


def test_spectra_that_cannot_be_used_are_refused():
    def refused(rows, cause):
        with pytest.raises(InputError, match=cause):
            load("judged.csv", samples=write("s.csv", csv(rows)), white="D65/10")

    refused(table_of_spectra(np.arange(500, 701, 10)), "run from 500 to 700 nm")
    rows = table_of_spectra(TENS, 100)
    refused([*rows[:3], table_of_spectra(TENS)[3]], "line 4.*stays below 1 among percentages")
    rows[2][5] = 4321
    refused(rows, "line 3, column '440': '4321' is no reflectance")


XYZ_ROWS = [
    [1, '"A1"', 20.3, 21.4, 23.3],
    [2, '"A2"', 21.1, 21.8, 23.3],
    [3, '"B1"', 21, 22.7, 23.5],
]
XYZ_FIELDS = "SAMPLE_ID SAMPLE_LOC XYZ_X XYZ_Y XYZ_Z"


def test_an_argyll_file_with_a_further_table_and_locations():
    display = 'CTI3\nDEVICE_CLASS "DISPLAY"\nLUMINANCE_XYZ_CDM2 "114 120 129.6"'
    write("d.ti3", cgats(XYZ_FIELDS, XYZ_ROWS, display) + cgats("RGB_I RGB_R", [[0, 0]], "CAL"))
    table, said = told("judged.csv", samples="d.ti3")
    assert table[["Y2", "white_X", "white_Z"]].iloc[1].tolist() == pytest.approx([22.7, 95, 108])
    assert "further table" in said
    write("loc.csv", "standard,batch,dv\nA1,b1,1\n")
    table, said = told("loc.csv", samples="d.ti3", white="D50/2")
    assert (table["Y2"][0], "in place of the display's own white" in said) == (22.7, True)


def test_free_text_sets_no_illuminant():
    keywords = 'DESCRIPTOR "Judged under ILLUMINANT A"\nWEIGHTING_FUNCTION "ILLUMINANT, D65"\n'
    write(
        "s.txt", cgats(XYZ_FIELDS, XYZ_ROWS, keywords + 'WEIGHTING_FUNCTION "OBSERVER, 10 degree"')
    )
    assert load("judged.csv", samples="s.txt")["white_Z"].tolist() == [107.32] * 2


def test_sci_or_sce_is_chosen():
    rows = [["No", "Data Name", "L*(D65)", "a*(D65)", "b*(D65)", "Specular Component"]]
    for k in (1, 2, 3):
        rows += [[k, f"s{k}", 49 + k, 10, 10, "SCI"], [k, f"s{k}", 47.5 + k, 10, 10, "SCE"]]
    write("s.csv", csv(rows))
    with pytest.raises(InputError, match="samples_where='Specular Component=SCI'") as caught:
        load("judged.csv", samples="s.csv")
    assert "average" not in str(caught.value)
    assert load("judged.csv", samples="s.csv", samples_where="specular=sce")["L2"].tolist() == [
        49.5,
        50.5,
    ]
    with pytest.raises(InputError, match=r"gives the white 95\.04, .* but 109\.85"):
        load("judged.csv", samples="s.csv", samples_where="specular=sce", white="A/2")


def test_a_bad_sample_matters_only_if_a_pair_uses_it():
    lines = "id,L,a,b,L*,a*,b*\n9,1,1,1,--,1,1\n1,43,1,1,50,1,1\n2,44,1,1,51,1,1\n3,45,1,1,{},1,1\n"
    table, said = told("judged.csv", samples=write("s.csv", lines.format(52)))
    assert (table["L2"].tolist(), "No pair uses the 1 bad sample at line 2" in said) == (
        [51, 52],
        True,
    )
    with pytest.raises(InputError, match=r"s\.csv has 1 problem:\n  line 5"):
        load("judged.csv", samples=write("s.csv", lines.format("x")))


def cxf(prologue=""):
    objects = "".join(
        f'<Object ObjectType="Target" Name="{k + 1}" Id="o{k}"><ColorValues>'
        f'<ColorCIELab ColorSpecification="s"><L>{50 + k}</L><A>10</A><B>10</B></ColorCIELab>'
        f'<ReflectanceSpectrum ColorSpecification="s">{" ".join(map(str, spectrum))}'
        "</ReflectanceSpectrum></ColorValues></Object>"
        for k, spectrum in enumerate(spectra(TENS))
    )
    return (
        f'<?xml version="1.0"?>{prologue}<CxF xmlns="http://colorexchangeformat.com/CxF3-core">'
        f"<Resources><ObjectCollection>{objects}</ObjectCollection><ColorSpecificationCollection>"
        '<ColorSpecification Id="s"><TristimulusSpec><Illuminant>D50</Illuminant>'
        "<Observer>2_Degree</Observer></TristimulusSpec><MeasurementSpec>"
        '<WavelengthRange StartWL="400" Increment="10"/></MeasurementSpec></ColorSpecification>'
        "</ColorSpecificationCollection></Resources></CxF>"
    )


needs_cxf = pytest.mark.skipif(sys.version_info >= (3, 14), reason="colour-cxf does not install")


def test_cxf_without_its_library_names_the_remedy(monkeypatch):
    monkeypatch.setitem(sys.modules, "colour_cxf", None)
    with pytest.raises(InputError, match=r"c\.cxf is CxF3.*CGATS or CSV"):
        load(write("c.cxf", cxf()))


@needs_cxf
def test_cxf_gives_its_cielab_or_under_another_white_its_spectra():
    table = load("judged.csv", samples=write("c.cxf", cxf(), "utf-16"))
    assert (table["L2"].tolist(), table["white_Z"][0]) == ([51, 52], 82.51)
    expected = [reference_lab(TENS, each) for each in spectra(TENS)[1:]]
    table = load("judged.csv", samples="c.cxf", white="D65/10")
    np.testing.assert_allclose(table[LAB_2], expected, atol=0.001)


@needs_cxf
def test_cxf_with_entities_or_beyond_the_limit_is_refused(monkeypatch):
    with pytest.raises(InputError, match="XML entities"):
        load("judged.csv", samples=write("c.cxf", cxf('<!DOCTYPE CxF [<!ENTITY a "b">]>')))
    with pytest.raises(InputError, match="not well-formed"):
        load("judged.csv", samples=write("c.cxf", cxf()[:-30]))
    with pytest.raises(InputError, match="object 2, column L: 'x' is not a number"):
        load("judged.csv", samples=write("c.cxf", cxf().replace("<L>51", "<L>x")))
    monkeypatch.setattr(files, "MAX_XML_BYTES", 100)
    with pytest.raises(InputError, match="bytes of XML"):
        load("judged.csv", samples=write("c.cxf", cxf()))


@needs_cxf
def test_published_files_load():
    for path in sorted(shared("datasets/instruments").iterdir()):
        white = "D50/2" if path.suffix == ".txt" else None
        table, _ = told("judged.csv", samples=path, white=white)
        assert table["L2"].between(20, 101).all(), path.name
    folder = shared("datasets/macadam1974")
    tiles = load(
        folder / "table1.yaml",
        columns="pair_id,sample_1,sample_2,dv,_,_,_",
        samples=folder / "table2.yaml",
        samples_columns="id,x,y,Y,_,_,_",
        white="D65/10",
    )
    np.testing.assert_allclose(tiles[[*LAB_2, "dv"]], load("macadam1974")[[*LAB_2, "dv"]])
    sizes = {path.name: len(told(path)[0]) for path in shared("datasets/rit-dupont").iterdir()}
    assert sizes == {"berns.json": 174, "berns.yaml": 174, "Data_RIT-DuPont.xls": 312}


def test_the_white_chooses_among_an_exports_illuminants():
    header = ["id", *(f"{k}*({light})" for light in ("A", "D65") for k in "Lab")]
    write("s.csv", csv([header, *([k, 40, 1, 1, 49 + k, 1, 1] for k in (1, 2, 3))]))
    assert load("judged.csv", samples="s.csv", white="D65/10")["L2"].tolist() == [51, 52]


def test_spectra_with_decimal_commas_per_cent_signs_and_empty_bands():
    rows = [["Probe", 380, 390, *TENS], *([k, "", "", *["20,125%"] * 31] for k in (1, 2, 3))]
    table = load("judged.csv", samples=write("s.csv", csv(rows, ";")), white="D65/10")
    np.testing.assert_allclose(table["L2"], 116 * np.cbrt(0.20125) - 16)
