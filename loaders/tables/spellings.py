"""The ways in which people spell the names of columns."""

import re
import unicodedata
from collections.abc import Iterator

_SPELLINGS = {
    "dv": "dvmean meandv dvisual devisual visual visualdv visualdiff visualdifference "
    "meanvisualdifference visualcolourdifference perceiveddifference perceivedcolourdifference",
    "dv_sd": "sddv dvstd dvstdev visualdifferencesd",
    "pair_id": "pair id pairno pairnumber",
    "subset": "subsetlabel subsetname dataset datasetname set",
    "observer": "observerid subject participant assessor",
    "centre": "colourcentre",
    "grade": "gs greyscale greyscalegrade greyscalerating gsgrade",
    "filter": "filterno filternumber filterid id name no",
    "filter_0": "filterat0 0filter",
    "filter_90": "filterat90 90filter",
    "theta": "θ angle theta0 θ0 meanangle",
    "theta_sd": "θsd sdθ dθ σ σθ sd sigma sdtheta dtheta sigmatheta anglesd",
    "sample_1": "id1 sample1id sampleid1 standard standardid std reference referenceid ref",
    "sample_2": "id2 sample2id sampleid2 batch batchid sample sampleid trial test",
}
_SIDES = {
    "1": "1 sample1 colour1 first std standard ref reference target",
    "2": "2 sample2 colour2 second bat batch trial test sample smp spl",
    "white": "0 n w white whitepoint refwhite referencewhite referencewhites",
    "d": "d diff difference differences",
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


def squash(name: str) -> str:
    """Keep a name's letters and digits, with their case: 'ΔL*' gives 'dL'."""
    name = unicodedata.normalize("NFKC", name)
    name = re.sub(r"(?i)[Δ∆δ]|delta", "d", name)
    for american, british in (("color", "colour"), ("center", "centre"), ("gray", "grey")):
        name = re.sub(f"(?i){american}", british, name)
    return "".join(letter for letter in name if letter.isalnum())


def readings(name: str) -> Iterator[str]:
    """The name as it stands, then without a unit in brackets."""
    yield squash(name)
    bare = re.sub(r"\([^()]*\)|\[[^\[\]]*\]", "", name)
    if bare != name:
        yield squash(bare)


def spellings_of(columns: list[str]) -> dict[str, str]:
    """Map squashed, lower-case spellings to the given columns."""
    others = {word: name for name in columns for word in _SPELLINGS.get(name, "").split()}
    return others | {squash(name).lower(): name for name in columns}


def coordinate(squashed: str) -> str | None:
    """Read a colour coordinate's name: 'Lstd' gives 'L1', 'Xn' 'white_X' and 'Lightness' 'L'.

    A single letter keeps its case, for y is not always Y.
    """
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
