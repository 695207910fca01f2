"""Record what every command prints and writes, to show that a refactoring changes nothing.

    python benchmarks/outputs.py record before [FOLDER_OF_INPUTS ...]
    python benchmarks/outputs.py record after [FOLDER_OF_INPUTS ...]
    python benchmarks/outputs.py compare before after

Every file in the folders of inputs is converted, which records how it is read or refused.
"""

import contextlib
import difflib
import io
import json
import math
import re
import shlex
import sys
from pathlib import Path

import pandas as pd

from chromaudit.cli.app import run
from chromaudit.fitting import simulate_decisions

RUNS = {
    "pairs": "simulate pairs --pairs 400 --faults dv=2%,coordinate=1%,decimal=1%,sign=1%",
    "many": "simulate pairs --pairs 12000 --faults dv=1% --tails 8 --no-report",
    "strips": "simulate strips --noise 0.1 --centre blue",
    "counts": "simulate pass-fail --trials 50 --link probit --lapse 0.02",
    "design": "design --centre 44,37,23 --separation line --plane",
    "audit-com": "audit com --checks fuzzy",
    "audit-com-all": "audit com --no-report",
    "audit-witt": "audit witt --stability",
    "audit-rit": "audit rit-dupont --formula cie94 --policy calibrated --fdr 0.1",
    "audit-two": "audit leeds macadam1974 --scale per-subset --fail-on 0",
    "audit-pairs": "audit pairs/pairs.csv --formula cam16-ucs --surround dim",
    "audit-many": "audit many/pairs.csv --no-report",
    "audit-panel": "audit panel.csv",
    "audit-decisions": "audit decisions.csv",
    "compare-witt": "compare witt --formulas cie76,cmc:l=2 --formula ciede2000 --bootstrap 200",
    "compare-rit": "compare rit-dupont --formulas cie76,cie94 --no-clean",
    "compare-panel": "compare panel.csv --formulas cie76,cie94 --policy both --clean-with cie94",
    "compare-ellipses": "compare luo-rigg --formulas cie76,ciede2000 --bootstrap 100",
    "compare-decisions": "compare decisions.csv --formulas cie76,ciede2000 --bootstrap 100",
    "tune-leeds": "tune leeds --parameters kL,kC,power --bootstrap 20 --folds 3",
    "tune-decisions": "tune decisions.csv --formula cmc --bootstrap 10",
    "fit-witt": "fit witt --formulas ciede2000 --draws 200",
    "fit-pooled": "fit witt --pool ciede2000 --draws 200 --form four --no-report",
    "fit-strips": "fit strips/strips.csv --draws 200 --convert --compare-links",
    "fit-t50": "fit strips/strips.csv --method t50 --no-projection --bootstrap 50",
    "fit-counts": "fit counts/pass-fail.csv --method mle --lapse fit --bootstrap 30",
    "fit-prior": "fit counts/pass-fail.csv --prior fit-strips --against fit-strips --draws 200",
    "threshold": "threshold decisions.csv --level 20% --lapse fit --draws 200",
    "judge": "judge decisions.csv --threshold threshold --fail-on 5%",
    "judge-ellipsoid": "judge counts/pass-fail.csv --threshold fit-prior",
    "study": "study --centres red,grey --noise 0,0.2 --methods t50 --repeats 3 --jobs 1",
    "mismatch": "mismatch macadam1942 --alpha 0.32,0.05 --bootstrap 20",
}
WITHOUT_A_FOLDER = ("datasets", "datasets witt", "plugins")
_VARYING = re.compile(r"\d{4}-\d\d-\d\d[T ][\d:.+Z]+|^[^\n]*: \d+%\n|^Compiling[^\n]*\n", re.M)
_NUMBER = re.compile(r"(-?\d+\.\d+(?:e[-+]?\d+)?)")
_TOLERANCE = 1e-6


def make_inputs() -> None:
    simulate_decisions(240).to_csv("decisions.csv", index=False)
    pairs = pd.read_csv("pairs/pairs.csv")[["L1", "a1", "b1", "L2", "a2", "b2", "dv"]][:120]
    for observer in range(1, 7):
        wobble = [0.2 * math.sin(observer * (row + 1) ** 1.3) for row in range(len(pairs))]
        pairs[f"Obs{observer}"] = (pairs["dv"] * pd.Series(wobble).map(math.exp)).round(2)
    pairs.drop(columns="dv").to_csv("panel.csv", index=False)


def save_printed(name: str, words: list[str]) -> None:
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
        status = run(words)
    Path(f"{name}.txt").write_text(f"{printed.getvalue()}status {status}\n", encoding="utf-8")


def record(folder: Path, inputs: list[Path]) -> None:
    files = [path for each in inputs for path in sorted(each.resolve().rglob("*.*"))]
    folder.mkdir()
    with contextlib.chdir(folder):
        for name, line in RUNS.items():
            save_printed(name, [*shlex.split(line), "--out", name])
            if name == "pairs":
                make_inputs()
        for line in WITHOUT_A_FOLDER:
            save_printed(line.replace(" ", "-"), line.split())
        for path in files:
            name = f"read-{path.parent.name}-{path.name}"
            save_printed(name, ["convert", str(path), f"{name}.parquet"])


def lines_of(path: Path) -> list[str]:
    if path.suffix == ".parquet":
        text = pd.read_parquet(path).to_csv()
    elif path.suffix == ".json":
        text = json.dumps(json.loads(path.read_bytes()), indent=1, sort_keys=True)
    else:
        text = path.read_text(encoding="utf-8", errors="replace")
    text = re.sub(r"\b[0-9a-f]{32,64}\b", "digest", _VARYING.sub("", text))
    return text.replace("},", "},\n").splitlines()


def agree(first: str, second: str) -> bool:
    """The same words, and the same numbers but for their last bits."""
    ours, theirs = _NUMBER.split(first), _NUMBER.split(second)
    return ours[::2] == theirs[::2] and all(
        math.isclose(float(a), float(b), rel_tol=_TOLERANCE, abs_tol=_TOLERANCE)
        for a, b in zip(ours[1::2], theirs[1::2], strict=True)
    )


def differences(before: list[str], after: list[str]) -> list[str]:
    if len(before) != len(after):
        before, after = (
            [_NUMBER.sub(lambda number: f"{float(number[0]):.5g}", line) for line in lines[:3000]]
            for lines in (before, after)  # difflib is slow beyond so many.
        )
        changed = list(difflib.unified_diff(before, after, n=0))[2:]
        return [line for line in changed if line[0] in "+-"] or ["The lengths differ."]
    unlike = [(a, b) for a, b in zip(before, after, strict=True) if a != b and not agree(a, b)]
    return [line for a, b in unlike for line in (f"-{a}", f"+{b}")]


def compare(before: Path, after: Path) -> int:
    names = {path.relative_to(top) for top in (before, after) for path in top.rglob("*.*")}
    changed = 0
    for name in sorted(names):
        if not ((before / name).exists() and (after / name).exists()):
            lines = ["It is in only one of the two."]
        elif name.suffix in (".pdf", ".png", ".xlsx"):
            continue
        else:
            lines = differences(lines_of(before / name), lines_of(after / name))
        if lines:
            changed += 1
            print(f"{name}: {len(lines)} lines", *(line[:200] for line in lines[:4]), sep="\n    ")
    print(f"{changed} of {len(names)} files differ.")
    return bool(changed)


if __name__ == "__main__":
    action, first, *others = sys.argv[1], *map(Path, sys.argv[2:])
    sys.exit(record(first, others) if action == "record" else compare(first, *others))
