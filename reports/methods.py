"""The methods section of a paper, made from what a result records.

It states only what is known. Each fact that a reader would expect, and that the data do not hold,
is a marked gap for the author to fill.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..colorimetry.as_pairs import POINTS
from ..colorimetry.conditions import IN_WORDS
from ..colorimetry.formulas import FORMULAS
from ..colorimetry.whites import name_of
from ..core import references
from ..core.places import split_source_file
from ..core.tables import name_of_table, with_earlier
from ..core.types import Experiment, InputRecord, Json
from ..core.wording import listed, plural, sentence_list, were
from ..fitting.cleaning import CleaningSummary
from ..loaders.tables.draft import INVALID
from ..loaders.tables.labels import describe_choice
from .bibliography import cite, references_of
from .document import Methods

GAP = re.compile(r"(\[TO COMPLETE: [^\]]*\])")
_MOST_NAMED, _MOST_WHITES, _MOST_SUBSETS = 5, 4, 12
_OBSERVERS = {"2": "CIE 1931 (2°)", "10": "CIE 1964 (10°)"}
_NOUNS = {"strips-wide": "strip", "tolerances": "tolerance", "ellipses": "ellipse"}
_JUDGED = ("pairs", "differences")
_DECIDED = ("decisions", "pass-fail")


def gap(what: str) -> str:
    return f"[TO COMPLETE: {what}]"


@dataclass(frozen=True)
class MethodsSection:
    paragraphs: dict[str, str]
    """By their headings."""
    references: list[str]

    def as_text(self) -> str:
        paragraphs = [f"{heading}. {text}" for heading, text in self.paragraphs.items()]
        listed = ["References", *self.references] if self.references else []
        return "\n\n".join(["Methods", *paragraphs, *listed]) + "\n"


@dataclass(frozen=True)
class _Source:
    name: str
    experiment: Experiment
    records: list[InputRecord]
    """Of its files, and of those from which they were made."""
    citations: list[str]

    @property
    def is_published(self) -> bool:
        """Then its authors have described it."""
        files = [k for k in self.records if "role" not in k and "derived_from" not in k]
        return bool(files) and all(each.get("dataset") and each.get("citation") for each in files)

    @property
    def is_simulated(self) -> bool:
        origins = [each.get("derived_from", {}).get("provenance", {}) for each in self.records]
        return any("simulated" in origin for origin in origins)

    def procedure(self, key: str) -> list[Any]:
        values = [each.get("procedure", {}).get(key) for each in self.records]
        return [value for k, value in enumerate(values) if value and value not in values[:k]]


def _sources(summary: Mapping[str, Any]) -> list[_Source]:
    def source(name: str, experiment: Experiment, inputs: list[InputRecord]) -> _Source:
        records, settings = list(with_earlier(inputs)), summary.get("settings", {})
        given = settings.get("audit", settings).get("viewing") or {}
        viewing = {name: [value] for name, value in given.items() if value is not None}
        experiment = {**experiment, "viewing": viewing | experiment["viewing"]}
        cited = [each.get(key) for key in ("collection_citation", "citation") for each in records]
        cited.append(settings.get("citation"))
        return _Source(name, experiment, records, [line for line in dict.fromkeys(cited) if line])

    inputs = summary["inputs"]
    if "datasets" in summary:
        return [
            source(
                each["name"],
                each["experiment"],
                [k for k in inputs if [k["source"], k.get("sheet")] in each["files"]],
            )
            for each in summary["datasets"]
        ]
    if "experiment" in summary:
        return [source(name_of_table(inputs), summary["experiment"], inputs)]
    return []


def methods_section(own: Methods, summary: Mapping[str, Any]) -> MethodsSection:
    sources = _sources(summary)
    unpublished = [each for each in sources if not (each.is_published or each.is_simulated)]

    def of_each(describe: Callable[[_Source], Iterator[str]], which: list[_Source]) -> list[str]:
        texts = {each.name: " ".join(describe(each)) for each in which}
        return [f"{name}: {text}" if sources[1:] else text for name, text in texts.items() if text]

    observers, scale = of_each(_observers, unpublished), of_each(_scale, unpublished)
    viewing = of_each(_viewing, unpublished if sources[1:] else sources)
    if published := [each for each in sources if each.is_published]:
        whose = "The published data are" if sources[1:] else "They are"
        described = f"described in the original work{cite(_citations(published))}."
        observers.append(f"{whose} {described}")
        scale.append("The published values were used, on their authors’ own scale.")
        viewing += [
            "Each published dataset was used with any white and conditions recorded for it."
        ] * bool(sources[1:])
    removed = of_each(_corrections_and_exclusions, sources)
    removed += ["The remaining data were then checked."] * bool(removed and own.removed)
    removed.append(own.removed)
    paragraphs = {
        "Data": _all_data(sources, unpublished),
        "Observers": [*observers, own.observers],
        "Scale": scale,
        "Viewing conditions": viewing,
        "Corrections and exclusions": (
            removed if any(removed) else ["No data were corrected or removed."] * bool(sources)
        ),
        "Analysis": [
            own.analysis,
            *map(_assumption, summary.get("assumed", [])),
            f"The calculations were made with chromaudit {summary['version']}.",
        ],
    }
    joined = {key: " ".join(filter(None, texts)) for key, texts in paragraphs.items() if any(texts)}
    cited = references_of(" ".join(joined.values()), [*_citations(sources), *own.references])
    return MethodsSection(joined, cited)


def _citations(sources: Sequence[_Source]) -> list[str]:
    return [line for each in sources for line in each.citations]


def _assumption(note: str) -> str:
    """A note's first sentence states it. The rest tells the user which option changes it."""
    stated = re.split(r"(?<=\.) (?=[A-Z])", note)[0]
    stated = re.sub(r"^(.+?): ([A-Z])(?=[a-z])", lambda k: f"In {k[1]}, {k[2].lower()}", stated)
    return re.sub(r"\bis (?=assumed|taken)", "was ", stated).replace(" are taken", " were taken")


# --- Data


def _all_data(sources: list[_Source], unpublished: list[_Source]) -> list[str]:
    if not sources:
        return []
    if len(sources) == 1:
        held = _holdings(sources[0], in_full=True)
        sentences = [f"The {'simulated ' * sources[0].is_simulated}data were {held}."]
    else:
        each = [f"{k.name}, {_holdings(k, in_full=False)}" for k in sources]
        sentences = [f"There were {len(sources)} datasets: {'; '.join(each)}."]
    if len(sources) == 1 and len(subsets := sources[0].experiment["subsets"]) > 1:
        each = [f"{name} ({rows:,})" for name, rows in subsets.items()]
        named = f": {sentence_list(each)}" * (len(each) <= _MOST_SUBSETS)
        sentences.append(f"They were in {len(each):,} subsets{named}.")
    spectra = [each for source in sources for each in source.procedure("spectra")]
    if spectra:
        sentences.append(f"CIELAB values were computed by ASTM E308 from {spectra[0]}.")
    if unpublished:
        sentences.append(gap("the samples’ material and size, the instrument and its geometry"))
    return sentences


def _holdings(source: _Source, in_full: bool) -> str:
    experiment = source.experiment
    kind, rows = experiment["table"], experiment["rows"]
    if kind in _DECIDED:
        text = plural(experiment["judgements"] or rows, "pass/fail decision")
    elif kind in _JUDGED:
        is_single = experiment["observers"] and experiment["sessions"] is None
        text = plural(rows, "single judgement" if is_single else "colour pair")
    else:
        others = {"matches": f"{rows:,} colour matches", "colour-pairs": plural(rows, "lot")}
        counted = plural(rows, _NOUNS[kind]) if kind in _NOUNS else "the answers to colour strips"
        text = others.get(kind, counted)
    text += cite(source.citations)
    if not in_full:
        return text
    if products := experiment["products"]:
        text += f" {'on' if kind in _DECIDED else 'of'} {plural(products, 'product')}"
    elif (centres := experiment["centres"]) and kind != "ellipses":
        text += f" at {plural(centres, 'colour centre')}"
    if quartiles := experiment["de_ab_quartiles"]:
        low, median, high = (f"{value:.3g}" for value in quartiles)
        text += f", with a median ΔE*ab of {median} and quartiles of {low} and {high}"
    return text


# --- Observers, scale and viewing conditions


def _observers(source: _Source) -> Iterator[str]:
    experiment = source.experiment
    if experiment["table"] == "colour-pairs":
        return
    if not (count := experiment["observers"]):
        yield gap("the number of observers and repeats, their age, experience and colour vision")
        return
    sentence = f"The judgements of {plural(count, 'observer')} were analysed"
    if (sessions := experiment["sessions"]) is None:
        yield f"{sentence}."
    else:
        times = {1: "once", 2: "twice"}.get(sessions, f"{sessions} times")
        is_whole = experiment["judgements"] == experiment["rows"] * count * sessions
        yield f"{sentence}, {experiment['judgements']:,} in all."
        if is_whole:
            yield f"Each observer judged every pair {times}."
        else:
            yield f"An observer judged a pair at most {times}, and some judgements were missing."
    yield gap("their age, experience and colour vision")


def _scale(source: _Source) -> Iterator[str]:
    experiment, scales = source.experiment, source.procedure("grey_scale")
    if experiment["table"] in _DECIDED:
        yield f"Each judgement had one of two answers. {gap('the question that was asked')}"
    elif experiment["table"].startswith("strips"):
        yield "Observers named the first pair on each strip that looked different."
    elif experiment["table"] in ("tolerances", "ellipses"):
        yield gap("the psychophysical method, and the visual difference that the data stand for")
    elif experiment["table"] in _JUDGED and not scales:
        yield gap("how the visual difference ΔV was scaled, and its unit or anchor pair")
    yield from map(_grey_scale, scales)
    if source.procedure("observers_rescaled"):
        yield "Each observer’s own scale factor was removed before averaging."
    if experiment["sessions"]:
        repeats = " over each observer’s repeats, and then" * (experiment["sessions"] > 1)
        yield f"ΔV was averaged{repeats} over the observers."


def _grey_scale(scale: Json) -> str:
    (lowest, at_lowest), *_, (highest, at_highest) = scale["steps"]
    name = f"the grey scale of {scale['standard']}" if scale["standard"] else "a grey scale"
    how = "by linear interpolation between the steps"
    if scale["curve"]:
        how = f"by a curve fitted to the steps, {scale['curve']}"
    return (
        f"Pairs were graded against {name} with {len(scale['steps'])} steps, from grade "
        f"{highest:g} (a difference of {at_highest:g}) to grade {lowest:g} ({at_lowest:g}). Each "
        f"grade was converted to a visual difference ΔV {how}."
    )


def _viewing(source: _Source) -> Iterator[str]:
    experiment = source.experiment
    whites = list(dict.fromkeys(map(_white, experiment["whites"][:_MOST_WHITES])))
    if len(experiment["whites"]) > _MOST_WHITES:
        yield "Each pair had its own reference white."
    elif len(whites) > 1:
        yield f"The reference whites were {'; '.join(whites)}."
    elif whites:
        yield f"The reference white was {whites[0]}."
    elif not (source.is_simulated or source.is_published):
        yield gap("the illuminant and standard observer of the colorimetric values")
    stated = [
        phrase.format(" to ".join(k if isinstance(k, str) else f"{k:g}" for k in values))
        for name, phrase in IN_WORDS.items()
        if (values := experiment["viewing"].get(name))
    ]
    if stated:
        yield f"The conditions were {sentence_list(stated)}."
    if not (source.is_published or source.is_simulated or experiment["table"] == "colour-pairs"):
        is_known = {"adapting_luminance", "background_Y"} <= set(experiment["viewing"])
        unknown = "" if is_known else "illuminance, background, "
        yield gap(f"the light source, {unknown}viewing geometry and gap between the samples")


def _white(xyz: list[float]) -> str:
    x, y, z = xyz
    if named := name_of((x, y, z)):
        observer = _OBSERVERS[named.observer]
        return f"that of illuminant {named.illuminant} with the {observer} standard observer"
    return f"X, Y, Z = {x:g}, {y:g}, {z:g}"


# --- Corrections and exclusions


def _corrections_and_exclusions(source: _Source) -> Iterator[str]:
    """Those made before the analysis: by the user, or by an earlier audit."""
    packages = [record["package"] for record in source.records if "package" in record]
    for names in source.procedure("excluded_observers"):
        whose = f"observer{'s' * bool(names[1:])} {sentence_list(names)}"
        yield f"The judgements of {whose} were excluded. {gap('the reason')}"
    for record in source.records:
        if where := record.get("options", {}).get("where") or record.get("where"):
            yield f"Only the rows with {describe_choice(where)} were used."
        if count := sum(k["count"] for k in record.get("skipped", []) if k["reason"] == INVALID):
            yield f"{were(count, 'row')} left out for a missing or invalid value."
        is_ours = "source_row" in record.get("columns", {}) and "package" not in record
        if is_ours and record.get("rows") != _rows_before(record):
            yield gap("what the earlier analysis that wrote this table removed from it")

    corrections = [k for each in (*packages, *source.records) for k in each.get("corrections", [])]
    if changes := [each for each in corrections if each["action"] == "change"]:
        yield f"{were(len(changes), 'value')} corrected{_each_with_its_reason(changes)}"
        if found := sum(bool(each.get("evidence")) for each in changes):
            which = f"{found:,} of them" if found < len(changes) else "them" if found > 1 else "it"
            yield f"An earlier audit had found {which}."
    if drops := [each for each in corrections if each["action"] == "drop"]:
        yield f"{were(len(drops), 'pair')} removed after review{_each_with_its_reason(drops)}"
    if kept := [each for each in corrections if each["action"] == "keep"]:
        yield f"{were(len(kept), 'pair')} confirmed as recorded, and kept."
    kinds = [removal["kind"] for package in packages for removal in package["removals"]]
    if errors := kinds.count("error"):
        yield f"In an earlier audit, {were(errors, 'pair')} removed as erroneous."
    if inconsistent := kinds.count("inconsistent"):
        yield (
            f"In an earlier audit, {were(inconsistent, 'pair')} removed as inconsistent"
            f"{cite([references.FUZZY])}."
        )


def _rows_before(record: InputRecord) -> int:
    """Of the files that a stored table was made from. A CSV file does not record them."""
    earlier = record.get("derived_from", {}).get("provenance", {}).get("inputs", [])
    return sum(each.get("rows", 0) for each in earlier if "role" not in each)


def _each_with_its_reason(corrections: list[Json]) -> str:
    """End the sentence. Of many corrections, only the distinct reasons are given."""
    reasons = [(each.get("reason") or "").strip(" .") for each in corrections]
    missing = "" if all(reasons) else f" {gap('the grounds, such as the laboratory’s records')}"
    if len(corrections) > _MOST_NAMED:
        counts = Counter(filter(None, reasons)).most_common(_MOST_NAMED)
        given = [reason if n == len(reasons) else f"for {n:,}: {reason}" for reason, n in counts]
        return (f" ({'; '.join(given)})." if given else ".") + missing
    items = []
    for each, reason in zip(corrections, reasons, strict=True):
        item = f"pair {each['pair_id']}" if each.get("pair_id") else f"row {each['row']}"
        sheet = each.get("sheet") or split_source_file(each.get("source") or "")[1]
        if sheet and not each.get("pair_id"):
            item += f" on the sheet {sheet}"
        if each["action"] == "change":
            item = f"{each['column']} of {item}, from {each['old']} to {each['new'] or 'empty'}"
        items.append(f"{item} ({reason})" if reason else item)
    return f": {'; '.join(items)}.{missing}"


def search_for_errors(fdr: float, models: str) -> str:
    works = cite([references.FDR, references.FDR_OF_EVIDENCE])
    return (
        f"Each record was compared with {models}, and was called an error where the combined "
        f"evidence passed a false-discovery rate of {100 * fdr:g}%{works}."
    )


def screening_in_words(
    cleanings: Mapping[str, CleaningSummary | None], kind: str, kept_in: Collection[str] = ()
) -> str:
    """What the audit before an analysis found in each source, by its name.

    The main result of a source in ``kept_in`` is of all its pairs nevertheless.
    """
    done = {name: each for name, each in cleanings.items() if each}
    if not done:
        return ""
    first = next(iter(done.values()))

    def found(counts: Mapping[str, int], noun: str, how: str) -> Iterator[str]:
        for is_kept, verb in ((False, "removed as"), (True, "found to be")):
            own = {k: n for k, n in counts.items() if n and (k in kept_in) == is_kept}
            each = sentence_list([f"{plural(n, noun)} of {name}" for name, n in own.items()])
            subject = f"{each} were" if len(cleanings) > 1 else were(sum(own.values()), noun)
            if own:
                yield f"{subject} {verb} {how}{', but kept in the ranking' * is_kept}."
        if not any(counts.values()):
            yield f"No {noun} was found to be {how}."

    sentences = []
    if first["policy"] != "fuzzy":
        noun, size = ("ellipse", POINTS) if kind == "ellipses" else ("pair", 1)
        errors = {name: each["errors_dropped"] // size for name, each in done.items()}
        models = "any values that its file derives from it, and predictions from the other records"
        sentences.append(search_for_errors(first["fdr"], models))
        sentences += found(errors, noun, "erroneous")
    if first["policy"] != "calibrated":
        others = {name: each["dropped_by_steps"] for name, each in done.items()}
        sentences += found(
            others, "pair", f"inconsistent under {first['title']} (Morillas et al., 2016)"
        )
    return " ".join(sentences)


def formulas_in_words(titles: Mapping[str, str]) -> str:
    """Give 'CIE94 (CIE, 1995) and my formula', from the titles by their formulas' names."""

    def source(name: str) -> str:
        if is_built_in(name):
            return cite(FORMULAS.get(name.partition(":")[0]).references)
        return f" {gap('its definition or source')}"

    return sentence_list([title + source(name) for name, title in titles.items()])


def groups_in_words(column: str, names: Sequence[str]) -> str:
    named = listed(list(dict.fromkeys(names)), _MOST_SUBSETS)
    return f"The groups by {column}" + f" ({named})" * bool(named)


def is_built_in(formula: str) -> bool:
    return formula.partition(":")[0] in FORMULAS.built_in
