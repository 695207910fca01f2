"""The names of columns: how people spell them, and which a table needs."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import TypeAlias

from ...colorimetry.whites import White
from ...core.schema import ANY, NOT_NEGATIVE, Number, Rules

# --- The ways in which people spell the names of columns.

WAVELENGTH = "nm"
"""With the wavelength after it, the token of a band of a spectrum."""
NUMBERED_OBSERVER = re.compile(r"(?i)(obs|observer|subj|subject|participant|assessor)[\W_]*\d+")
XYY_STEPS = {"dx": "da", "dy": "db", "dY": "dL"}

_SPELLINGS = {
    "dv": "dvmean meandv dvisual devisual visual visualdv visualdiff visualdifference "
    "meanvisualdifference visualcolourdifference perceiveddifference perceivedcolourdifference",
    "dv_sd": "sddv dvstd dvstdev dvstddev stddv stdevdv dvsigma visualdifferencesd sdofdv",
    "dv_count": "dvn ndv nobs nobservers numberofobservers observercount njudgements",
    "weight": "weights wt pairweight",
    "pair_id": "pair id pairno pairnr pairnumber pairname pairlabel",
    "subset": "subsets subsetlabel subsetname subsetid dataset datasetname subdataset set",
    "observer": "observerid observername observerno subject subjectid participant participantid "
    "assessor assessorid rater inspector",
    "centre": "colourcentre centrename centreid centrelabel centreno colourcentrename",
    "product": "productid productname productcode article shade",
    "adapting_luminance": "la adaptationluminance adaptingfieldluminance",
    "background_Y": "yb ybackground backgroundluminancefactor",
    "white_luminance": "lw luminanceofwhite",
    "illuminant": "illum illuminantobserver illobs illuminantname white whitepoint referencewhite",
    "observer_angle": "standardobserver cieobserver colorimetricobserver",
    "grade": "grades gs greyscale greyscalegrade greyscalerating gsgrade greygrade",
    "t50": "tolerance t50tolerance mediantolerance",
    "trials": "ntrials numberoftrials total presentations judgements assessments",
    "different": "ndifferent fail fails failed nfail reject rejects rejected rejections nrejected",
    "same": "nsame pass passes passed npass accept accepts accepted acceptable acceptances "
    "naccepted ok approved",
    "decision": "visualdecision result visualresult verdict judgement judgment assessment status "
    "outcome disposition passfail passorfail pf acceptreject okng",
    "response": "answer",
    "semi_major": "semimajoraxis major majoraxis majorsemiaxis",
    "semi_minor": "semiminoraxis minor minoraxis minorsemiaxis",
    "semi_lightness": "lightnesssemiaxis lightnessaxis",
    "axis_ratio": "ratio aspectratio",
    "scale_factor": "sf setfactor sizefactor",
    "sample_id": "id sample sampleno samplenumber samplecode",
    "sample_name": "name label dataname patchname colourname",
    "sample_loc": "loc location position patch tile",
    "sample_number": "no nr number",
    "filter": "filterno filternumber filterid id name no",
    "filter_0": "filterat0 0filter",
    "filter_90": "filterat90 90filter",
    "theta": "θ angle theta0 θ0 meanangle orientation θdeg thetadeg",
    "theta_sd": "θsd sdθ dθ σ σθ sd sigma sdtheta dtheta sigmatheta anglesd",
    "sample_1": "id1 sample1id sampleid1 standard standardid standardname std reference "
    "referenceid ref",
    "sample_2": "id2 sample2id sampleid2 batch batchid sample sampleid trial test",
}
_SIDES = {
    "1": "1 sample1 colour1 lab1 lch1 xyz1 xyy1 rgb1 first std standard ref reference target",
    "2": "2 sample2 colour2 lab2 lch2 xyz2 xyy2 rgb2 second bat batch lot trial test sample "
    "smp spl",
    "white": "0 n w white whitepoint refwhite referencewhite referencewhites",
    "d": "d diff difference differences",
    "": "10",  # As in x10, y10 and Y10, for the 10° observer.
}
_SIDE_OF = {word: side for side, words in _SIDES.items() for word in words.split()}
_QUANTITIES = {
    **dict.fromkeys(("lightness", "lstar", "ciel"), "L"),
    **dict.fromkeys(("astar", "ciea"), "a"),
    **dict.fromkeys(("bstar", "cieb"), "b"),
    **dict.fromkeys(("chroma", "cab", "cstar"), "C"),
    **dict.fromkeys(("hue", "hueangle", "hab"), "h"),
    **dict.fromkeys(("hex", "srgb", "rgb", "srgbhex", "colour"), "hex"),
    "red": "R",
    "green": "G",
    "blue": "B",
}


_BAND = re.compile(
    r"(?i)[%\s]*(?:(?:spectral|spectrum|spec|reflectance|refl|wl|nm|[rλwx])[\W_]*){0,3}"
    r"(\d{3,4}(?:[.,]\d+)?)(?:[\W_]*nm)?\W*"
)
_LONGEST_SPELLING = 40
_MEASURED_RANGE = (200, 2500)
_CENTRE_WORD = "(?i:colourcentre|centre|standard|std|reference|ref)"


@lru_cache(maxsize=4096)
def squash(name: str) -> str:
    """Keep a name's letters and digits, with their case: 'ΔL*' gives 'dL'."""
    name = unicodedata.normalize("NFKC", name)
    name = re.sub(r"(?i)[Δ∆δ]|delta", "d", name)
    for american, british in (("color", "colour"), ("center", "centre"), ("gray", "grey")):
        name = re.sub(f"(?i){american}", british, name)
    return "".join(letter for letter in name if letter.isalnum())


def readings(name: str) -> Iterator[str]:
    """The name as it stands, then without a unit in brackets. Hunter's L is not L*."""
    yield squash(name)
    bare = re.sub(r"\([^()]*\)|\[[^\[\]]*\]", "", unicodedata.normalize("NFKC", name))
    if bare != name and "hunter" not in name.lower():
        yield squash(bare)


def spellings_of(columns: list[str]) -> dict[str, str]:
    """Map squashed, lower-case spellings to the given columns."""
    others = {word: name for name in columns for word in _SPELLINGS.get(name, "").split()}
    return others | {squash(name).lower(): name for name in columns}


def wavelength(name: str) -> str | None:
    """Give 'nm400' for '400', '400 nm', 'R400' or 'SPECTRAL_NM_400'."""
    band = _BAND.fullmatch(name.strip())
    if band is None:
        return None
    nanometres = float(band[1].replace(",", "."))
    is_light = _MEASURED_RANGE[0] <= nanometres <= _MEASURED_RANGE[1]
    return f"{WAVELENGTH}{nanometres:g}" if is_light else None


def centre_coordinate(squashed: str) -> str | None:
    """Read where a centre lies: 'CentreL', 'Lstar', 'a0' and 'x10' give 'centre_L' and so on."""
    bare = re.sub(f"^{_CENTRE_WORD}|{_CENTRE_WORD}$|(?<=[A-Za-z])(?:0|1|c|C)$", "", squashed)
    letter = coordinate(bare)
    if bare != squashed and letter in ("A", "B") and not squashed[-1].isdigit():
        letter = letter.lower()
    if letter == "l":
        letter = "L"
    return f"centre_{letter}" if letter in ("L", "a", "b", "x", "y", "Y") else None


@lru_cache(maxsize=4096)
def coordinate(squashed: str) -> str | None:
    """Read a colour coordinate's name: 'Lstd' gives 'L1', 'Xn' 'white_X' and 'Lightness' 'L'.

    A single letter keeps its case, for y is not always Y.
    """
    if len(squashed) > _LONGEST_SPELLING:
        return None
    for cut in range(len(squashed) + 1):
        front, back = squashed[:cut], squashed[cut:]
        for quantity, word in ((front, back), (back, front)):
            letter = _QUANTITIES.get(quantity.lower())
            if len(quantity) == 1 and quantity.lower() in "labchxyzrg":
                letter = quantity
            side = _SIDE_OF.get(word.lower()) if word else ""
            if letter is None or side is None:
                continue
            if side == "white" and letter.upper() in ("X", "Y", "Z"):
                return f"white_{letter.upper()}"
            if side == "d" and letter.lower() in ("l", "a", "b"):
                return {"l": "dL", "a": "da", "b": "db"}[letter.lower()]
            if side in ("", "1", "2"):
                return letter + side
    return None


# --- What is looked for in a header: the columns of a table, and how their names are read.

_LONGEST_NAME = 200

JUDGEMENT, GIVEN_DIFFERENCE = "judgement_", "difference_"
"""Tokens that many columns may have. Each gets its column's number."""


def numbered(token: str, position: int) -> str:
    return f"{token}{position + 1}" if token in (JUDGEMENT, GIVEN_DIFFERENCE) else token


@dataclass(frozen=True)
class Plan:
    """The columns to read. Each is found under a token: its name, in the file's letter case."""

    required: Rules
    optional: Rules
    tokens: dict[str, str]
    space: str | None = None
    hint: str = ""
    """The remedy where columns are missing, if renaming them is not the likely one."""
    telling: tuple[str, ...] = ()
    """Optional columns that speak for this kind of table against the others."""
    has_reversed_steps: bool = False
    """They are the standard less the lot."""

    @property
    def missing(self) -> list[str]:
        return [name for name in self.required if name not in self.tokens]

    @property
    def names_its_standards(self) -> bool:
        """It holds each lot's colour or differences, and the standards are in another table."""
        return SAMPLE_IDS[0] in self.required and SAMPLE_IDS[1] not in self.required

    @property
    def judgements(self) -> list[str]:
        """The columns that each hold one observer's judgements."""
        return [name for name in self.required if name.startswith(JUDGEMENT)]


def _no_token(name: str) -> str | None:
    return None


@dataclass(frozen=True)
class Layout:
    """A table to look for: how to read a header's names, and what to make of them."""

    name: str
    plan: Callable[[Collection[str], Collection[str]], Plan]
    """Called with the tokens found, and those of them that the user chose."""
    spellings: dict[str, str]
    patterned: Callable[[str], str | None] = _no_token
    """Reads a squashed name that is not among the spellings."""
    verbatim: Callable[[str], str | None] = _no_token
    """Reads a name whose punctuation matters, before anything else does."""
    columns_option: str | None = "columns"
    sheet_option: str | None = "sheet"
    first_column: str | None = None
    """What the column before the others is, whatever it is called, if nothing else is that."""
    white: White | None = None
    """Chooses among columns such as L*(D65) and L*(A)."""
    has_observers: bool = False
    """The table may have a column for each observer."""
    observer_columns: str | None = None
    _known: dict[str, str | None] = field(default_factory=dict, init=False, repr=False)

    def token(self, name: str) -> str | None:
        if len(name) > _LONGEST_NAME:
            return None
        if name not in self._known:
            self._known[name] = self.verbatim(name) or self._spelt(name)
        return self._known[name]

    def _spelt(self, name: str) -> str | None:
        for squashed in readings(name):
            if token := self.spellings.get(squashed.lower()) or self.patterned(squashed):
                return token
        return None


def plain_plan(required: Rules, optional: Rules, tokens: Collection[str]) -> Plan:
    """The plan in which each column's token is its name."""
    return Plan(required, optional, {name: name for name in required | optional if name in tokens})


# --- Which of a header's columns give the colours, and in which space.

SPACES: dict[str, Rules] = {
    "lab": {"L": ANY, "a": ANY, "b": ANY},
    "lch": {"L": ANY, "C": NOT_NEGATIVE, "h": Number(low=-360, high=360)},
    "xyz": {"X": ANY, "Y": ANY, "Z": ANY},
    "xyy": {"x": Number(low=0, high=1), "y": Number(low=0, high=1), "Y": ANY},
    "hex": {"hex": None},
    "rgb": {"R": NOT_NEGATIVE, "G": NOT_NEGATIVE, "B": NOT_NEGATIVE},
}
"""In order of preference, for a file that gives its colours in more than one."""

STEPS = ("dL", "da", "db")
SAMPLE_IDS = ("sample_1", "sample_2")

Arrangement: TypeAlias = dict[str, str]
"""For each of our suffixes, that of the file's columns. 'd' is the steps from the standard."""
ONE_COLOUR: list[Arrangement] = [{"": ""}]
STANDARD_ALONE: list[Arrangement] = [{"": ""}, {"": "1"}]
LOT_ALONE: list[Arrangement] = [{"2": "2"}, {"2": ""}]
TWO_COLOURS: list[Arrangement] = [
    {"1": "1", "2": "2"},
    {"1": "1", "d": "d"},
    {"2": "2", "d": "d"},
    {"1": "", "d": "d"},
]
STANDARD_AND_BARE: Arrangement = {"1": "1", "2": ""}

FEWEST_BANDS = 10


def bands(tokens: Iterable[str]) -> list[str]:
    """The columns of a spectrum, by rising wavelength."""
    names = [token for token in tokens if token.startswith(WAVELENGTH)]
    return sorted(names, key=wavelength_of)


def wavelength_of(band: str) -> float:
    return float(band.removeprefix(WAVELENGTH))


def with_colours(
    base: Plan,
    tokens: Collection[str],
    chosen: Collection[str],
    only_space: str | None,
    arrangements: list[Arrangement],
) -> Plan:
    """Add the colour columns that are the most complete, and of those the user's own choice."""
    spaces = [only_space] if only_space in SPACES else list(SPACES)
    plans = [_in_space(base, tokens, space, sides) for sides in arrangements for space in spaces]

    def merit(plan: Plan) -> tuple[bool, int]:
        colours = [plan.tokens[name] for name in plan.tokens if name not in base.tokens]
        if any(name not in base.required for name in plan.missing):
            return False, len(colours)
        return True, sum(token in chosen for token in colours)

    return max(plans, key=merit)


def with_spectrum(base: Plan, tokens: Collection[str]) -> Plan:
    names = bands(tokens)
    if len(names) < FEWEST_BANDS:
        hint = "Head each column of a spectrum with its wavelength in nm."
        return replace(base, required=base.required | {"spectrum": ANY}, hint=hint)
    return replace(
        base,
        required=base.required | dict.fromkeys(names, ANY),
        tokens=base.tokens | {name: name for name in names},
        space="spectra",
    )


def _in_space(base: Plan, tokens: Collection[str], space: str, sides: Arrangement) -> Plan:
    required: Rules = {}
    taken = dict(base.tokens)
    for ours, side in sides.items():
        if side == "d":
            required |= dict.fromkeys(STEPS, ANY)
            taken |= {name: name for name in STEPS if name in tokens}
            continue
        for letter, rule in SPACES[space].items():
            name = letter + ours
            required[name] = rule
            if token := _token_for(letter, side, space, tokens):
                taken[name] = token
    return replace(base, required=required | base.required, tokens=taken, space=space)


def _token_for(letter: str, side: str, space: str, tokens: Collection[str]) -> str | None:
    """A letter in the other case will do, unless the header shows that its case has meaning."""

    def has(*letters: str) -> bool:
        return all(each + side in tokens for each in letters)

    if has(letter):
        return letter + side
    case_matters = (
        (space == "xyz" and has("y", "Y"))
        or (space == "xyy" and letter in "yY")
        or (space == "lab" and letter == "b" and has("R", "G"))
    )
    return letter.swapcase() + side if has(letter.swapcase()) and not case_matters else None
