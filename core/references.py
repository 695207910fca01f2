"""Every work that chromaudit cites. Each constant is the line that a list of references prints."""

from dataclasses import dataclass

from .wording import sentence_list


@dataclass(frozen=True)
class Work:
    authors: tuple[str, ...]
    """Initials, then a surname. An organisation has one word, and "others" ends a partial list."""
    year: int | None
    title: str
    venue: str = ""
    """The journal, the proceedings, or for a report its number and publisher."""
    volume: str = ""
    pages: str = ""
    doi: str = ""
    url: str = ""

    @property
    def surnames(self) -> list[str]:
        return [name.rpartition(". ")[2] for name in self.authors]

    @property
    def short_authors(self) -> str:
        """As the running text names them: 'Luo and Rigg', or 'García et al.'"""
        if len(self.authors) > 2 or "others" in self.authors:
            return f"{self.surnames[0]} et al."
        return " and ".join(self.surnames)

    def __str__(self) -> str:
        authors = sentence_list(self.authors).replace(" and others", " et al.")
        place = " ".join(filter(None, [self.venue, self.volume]))
        line = ", ".join(filter(None, [authors, self.title, place, self.pages]))
        if self.year:
            line += f" ({self.year})"
        return ", ".join(filter(None, [line, self.doi and f"doi:{self.doi}", self.url])) + "."


WORKS: dict[str, Work] = {}
"""By their printed lines."""


def _work(authors: str, year: int | None, *details: str, doi: str = "", url: str = "") -> str:
    title, venue, volume, pages = (*details, "", "", "")[:4]
    work = Work(tuple(authors.split(", ")), year, title, venue, volume, pages, doi, url)
    WORKS[str(work)] = work
    return str(work)


_CRA, _JOSA, _JOSA_A = "Color Res. Appl.", "J. Opt. Soc. Am.", "J. Opt. Soc. Am. A"
_OE, _JSDC, _JRSS = "Opt. Express", "J. Soc. Dyers Colour.", "J. R. Stat. Soc. B"

# fmt: off

# Agreement between computed and visual differences

STRESS = _work(
    "P. A. García, R. Huertas, M. Melgosa, G. Cui", 2007,
    "Measurement of the relationship between perceived and computed color differences",
    _JOSA_A, "24", "1823-1829",
)
OBSERVER_STRESS = _work(
    "M. Melgosa, P. A. García, L. Gómez-Robledo, R. Shamey, D. Hinks, G. Cui, M. R. Luo", 2011,
    "Notes on the application of the standardized residual sum of squares index for the "
    "assessment of intra- and inter-observer variability in color-difference experiments",
    _JOSA_A, "28", "949-953",
)
PF3 = _work(
    "S.-S. Guan, M. R. Luo", 1999,
    "Investigation of parametric effects using small colour differences", _CRA, "24", "331-343",
)
FITTED_DATA = _work(
    "M. R. Luo, Q. Xu, M. Pointer, M. Melgosa, G. Cui, C. Li, K. Xiao, M. Huang", 2023,
    "A comprehensive test of colour-difference formulae and uniform colour spaces using available "
    "visual datasets",
    _CRA, "48", "267-282", doi="10.1002/col.22844",
)
FUZZY = _work(
    "S. Morillas, L. Gómez-Robledo, R. Huertas, M. Melgosa", 2016,
    "Method to determine the degrees of consistency in experimental datasets of perceptual color "
    "differences",
    _JOSA_A, "33", "2289", doi="10.1364/JOSAA.33.002289",
)

# Threshold experiments

PASS_FAIL = _work(
    "F. Brusola, I. Tortajada, I. Lengua, B. Jordá, G. Peris", 2015,
    "Bayesian approach to color-difference models based on threshold and constant-stimuli methods",
    _OE, "23", "15290-15309", doi="10.1364/OE.23.015290",
)
STRIPS = _work(
    "F. Brusola, I. Tortajada, I. Lengua, B. Jordá, G. Peris-Fajarnés", 2020,
    "Strip-pair comparison method for building threshold color-difference model: theoretical "
    "model validation",
    _OE, "28", "21336",
)
BAYESIAN_STRIPS = _work(
    "F. Brusola, others", 2021,
    "Bayesian approach for developing threshold color-difference models by the strip-pair "
    "comparison method",
    _OE, "29", "26553",
)

# Colour matches and cones

MACADAM = _work(
    "D. L. MacAdam", 1942, "Visual sensitivities to color differences in daylight",
    _JOSA, "32", "247-274", doi="10.1364/JOSA.32.000247",
)
CARRENO = _work(
    "Carreño", None,
    "Intervals of color mismatch in chromaticity coordinates and in cone-fundamental-based (LMS) "
    "space",
    url="https://docta.ucm.es/entities/publication/ffe83459-8d03-4d11-b4fa-77320968aadb",
)
SMITH_POKORNY = _work(
    "V. C. Smith, J. Pokorny", 1975,
    "Spectral sensitivity of the foveal cone photopigments between 400 and 500 nm",
    "Vision Res.", "15", "161-171",
)
STOCKMAN_SHARPE = _work(
    "A. Stockman, L. T. Sharpe", 2000,
    "The spectral sensitivities of the middle- and long-wavelength-sensitive cones derived from "
    "measurements in observers of known genotype",
    "Vision Res.", "40", "1711-1737",
)

# Colour-difference formulas

CIELAB = _work("CIE", 2018, "Colorimetry", "CIE 015:2018, Vienna")
CIE94 = _work("CIE", 1995, "Industrial Colour-Difference Evaluation", "CIE 116-1995, Vienna")
CMC = _work(
    "F. J. J. Clarke, R. McDonald, B. Rigg", 1984,
    "Modification to the JPC79 colour-difference formula", _JSDC, "100", "128-132",
)
BFD = _work(
    "M. R. Luo, B. Rigg", 1987, "BFD(l:c) colour-difference formula, Parts 1 and 2",
    _JSDC, "103", "86-94 and 126-132",
)
CIEDE2000 = _work(
    "M. R. Luo, G. Cui, B. Rigg", 2001,
    "The development of the CIE 2000 colour-difference formula: CIEDE2000", _CRA, "26", "340-350",
)
DIN99 = _work(
    "G. Cui, M. R. Luo, B. Rigg, G. Roesler, K. Witt", 2002,
    "Uniform colour spaces based on the DIN99 colour-difference formula", _CRA, "27", "282-290",
)
CAM02_UCS = _work(
    "M. R. Luo, G. Cui, C. Li", 2006,
    "Uniform colour spaces based on CIECAM02 colour appearance model", _CRA, "31", "320-330",
)
CAM16_UCS = _work(
    "C. Li, Z. Li, Z. Wang, Y. Xu, M. R. Luo, G. Cui, M. Melgosa, M. H. Brill, M. Pointer", 2017,
    "Comprehensive color solutions: CAM16, CAT16, and CAM16-UCS", _CRA, "42", "703-718",
)
POWER_FUNCTIONS = _work(
    "M. Huang, G. Cui, M. Melgosa, M. Sánchez-Marañón, C. Li, M. R. Luo, H. Liu", 2015,
    "Power functions improving the performance of color-difference formulas", _OE, "23", "597-610",
)
OSA_GP = _work(
    "R. Huertas, M. Melgosa, C. Oleari", 2006,
    "Performance of a color-difference formula based on OSA-UCS space using small-medium color "
    "differences",
    _JOSA_A, "23", "2077-2084",
)
OKLAB = _work(
    "B. Ottosson", 2020, "A perceptual color space for image processing",
    url="https://bottosson.github.io/posts/oklab/",
)
JZAZBZ = _work(
    "M. Safdar, G. Cui, Y. J. Kim, M. R. Luo", 2017,
    "Perceptually uniform color space for image signals including high dynamic range and wide "
    "gamut",
    _OE, "25", "15131",
)
ICTCP = _work(
    "ITU-R", 2019,
    "Objective metric for the assessment of the potential visibility of colour differences in "
    "television",
    "Recommendation BT.2124-0",
)
HYAB = _work(
    "S. Abasi, M. Amani Tehran, M. D. Fairchild", 2020,
    "Distance metrics for very large color differences", _CRA, "45", "208-223",
)

# Published data, as datasets_manifest.yaml cites them

COM = _work(
    "M. Melgosa, R. Huertas, R. S. Berns", 2008,
    "Performance of recent advanced color-difference formulas using the standardized residual sum "
    "of squares index",
    _JOSA_A, "25", "1828-1834",
)
LUO_RIGG = _work(
    "M. R. Luo, B. Rigg", 1986,
    "Chromaticity-discrimination ellipses for surface colours", _CRA, "11", "25-42",
)
LEEDS = _work(
    "D. H. Kim, J. Nobbs", 1997,
    "New weighting functions for the weighted CIELAB colour difference formula",
    "Proc. AIC Colour 97, vol. 1", "", "446-449",
)
RIT_DUPONT = _work(
    "R. S. Berns, D. H. Alman, L. Reniff, G. D. Snyder, M. R. Balonon-Rosen", 1991,
    "Visual determination of suprathreshold color-difference tolerances using probit analysis",
    _CRA, "16", "297-316",
)
WITT = _work(
    "K. Witt", 1999,
    "Geometric relations between scales of small colour differences", _CRA, "24", "78-92",
)
OSA_TILES = _work(
    "D. L. MacAdam", 1974, "Uniform color scales",
    _JOSA, "64", "1691-1702", doi="10.1364/JOSA.64.001691",
)

# Statistics

FDR_OF_EVIDENCE = _work(
    "R. Wang, A. Ramdas", 2022,
    "False discovery rate control with e-values", _JRSS, "84", "822-852",
)
FDR = _work(
    "Y. Benjamini, Y. Hochberg", 1995,
    "Controlling the false discovery rate: a practical and powerful approach to multiple testing",
    _JRSS, "57", "289-300",
)
NUTS = _work(
    "M. D. Hoffman, A. Gelman", 2014,
    "The No-U-Turn sampler: adaptively setting path lengths in Hamiltonian Monte Carlo",
    "J. Mach. Learn. Res.", "15", "1593-1623",
)
R_HAT = _work(
    "A. Vehtari, A. Gelman, D. Simpson, B. Carpenter, P.-C. Bürkner", 2021,
    "Rank-normalization, folding, and localization: an improved R-hat for assessing convergence "
    "of MCMC",
    "Bayesian Anal.", "16", "667-718",
)
TWO_WAY_CLUSTERS = _work(
    "A. C. Cameron, J. B. Gelbach, D. L. Miller", 2011,
    "Robust inference with multiway clustering", "J. Bus. Econ. Stat.", "29", "238-249",
)
SEPARATE_VARIANCES = _work(
    "S. Banerjee", 1961,
    "On confidence interval for two-means problem based on separate estimates of variances and "
    "tabulated values of t-table",
    "Sankhyā A", "23", "359-378",
)
BOX_COX = _work(
    "G. E. P. Box, D. R. Cox", 1964, "An analysis of transformations", _JRSS, "26", "211-252",
)
FEW_CLUSTERS = _work(
    "R. M. Bell, D. F. McCaffrey", 2002,
    "Bias reduction in standard errors for linear regression with multi-stage samples",
    "Surv. Methodol.", "28", "169-181",
)

# fmt: on
