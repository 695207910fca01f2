"""The public names, arguments, flags, routes, JSON keys and columns, pinned in data/surface.txt."""

import dataclasses
import importlib
import inspect
import json
from pathlib import Path

import pandas as pd
import pytest
import typer.main
from support import ROOT, sample_pairs

from chromaudit.audit.checks import CHECKS
from chromaudit.cli.app import make_app
from chromaudit.colorimetry.formulas import FORMULAS
from chromaudit.fitting import simulate_decisions
from chromaudit.loaders import datasets
from chromaudit.service.app import create_app
from chromaudit.service.config import Config

MODULES = ("audit", "colorimetry", "core", "fitting", "loaders", "reports", "uncertainty")
RUNS = [
    "simulate pairs --pairs 200 --faults dv=5%",
    "simulate pass-fail",
    "simulate strips --noise 0.1",
    "design",
    "audit mine.csv --stability",
    "compare mine.csv --formulas cie76,cie94",
    "compare mine.csv decisions.csv --formulas cie76,cie94 --out several",
    "tune mine.csv --bootstrap 10",
    "fit simulate-strips/strips.csv --draws 100 --formulas cie94 --convert --compare-links",
    "study --centres red --noise 0 --methods t50 --repeats 2 --jobs 1",
    "threshold decisions.csv --draws 100",
    "judge decisions.csv --threshold threshold/threshold.json",
    "mismatch macadam1942 --bootstrap 5",
]


def arguments(name, function):
    """The order counts only of those that can be given by position."""
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        by_position = each.kind is each.POSITIONAL_OR_KEYWORD
        yield f"python {name}()", f"{place}:{each.name}" if by_position else each.name


def python_names():
    for module in map(importlib.import_module, (f"chromaudit.{name}" for name in MODULES)):
        for name in module.__all__:
            yield f"python {module.__name__}", name
            value = getattr(module, name)
            if dataclasses.is_dataclass(value):
                yield from ((f"python {name}", field.name) for field in dataclasses.fields(value))
            elif inspect.isfunction(value) or name == "ConsistencyFilter":
                yield from arguments(name, value)
            if inspect.isclass(value):
                own = (key for key in vars(value) if not key.startswith(("_", "model_", "set_")))
                yield from ((f"python {name}", key) for key in own)
    for kind, names in (
        ("formulas", FORMULAS.built_in),
        ("checks", CHECKS.built_in),
        ("datasets", datasets()),
    ):
        yield from ((kind, name) for name in names)


def flags(command, path="chromaudit"):
    yield from ((path, each) for option in command.params for each in option.opts)
    for name, each in getattr(command, "commands", {}).items():
        yield from flags(each, f"{path} {name}")


def routes():
    api = create_app(Config(Path("data"))).openapi()
    for path, methods in api["paths"].items():
        for method, operation in methods.items():
            yield f"route {path}", method
            yield from (
                (f"route {path}", f"{method}:{each['name']}")
                for each in operation.get("parameters", [])
            )
    for name, schema in api["components"]["schemas"].items():
        place = "form" if name.startswith("Body_") else name
        yield from ((f"api {place}", key) for key in schema["properties"])


def keys(value, place):
    if place.endswith("threshold.products"):  # Its keys come from the data.
        return
    for item in value if isinstance(value, list) else ():
        yield from keys(item, place)
    for key, item in value.items() if isinstance(value, dict) else ():
        # These hold the same keys under many names, most of which come from the data.
        if place.endswith(("subsets", "magnitudes", "parameters", "runs", "columns", "directions")):
            yield from keys(item, f"{place}.*")
        else:
            yield place, key
            yield from keys(item, f"{place}.{key}")


def outputs(cli):
    sample_pairs(120).assign(centre=list("abcdef") * 20).to_csv("mine.csv", index=False)
    simulate_decisions(60).to_csv("decisions.csv", index=False)
    for words in map(str.split, RUNS):
        out = words[-1] if "--out" in words else "-".join(words[: 1 + (words[0] == "simulate")])
        assert cli(*words, "--no-report", "--out", out).status == 0
        for path in Path(out).iterdir():
            yield f"files {out}", path.name
            if path.suffix == ".json":
                yield from keys(json.loads(path.read_text()), f"keys {out}/{path.stem}")
            elif read := {".csv": pd.read_csv, ".parquet": pd.read_parquet}.get(path.suffix):
                yield from ((f"columns {out}/{path.name}", name) for name in read(path))
    for words in (["datasets"], ["plugins"], ["convert", "mine.csv", "mine.parquet"]):
        yield from keys(cli(*words, "--json").json, f"keys {words[0]}")


@pytest.mark.slow
def test_nothing_public_is_lost_and_all_that_is_new_is_pinned(cli):
    found = {*python_names(), *flags(typer.main.get_command(make_app())), *routes(), *outputs(cli)}
    lines = (ROOT / "tests/data/surface.txt").read_text().splitlines()
    pinned = {
        (place, name)
        for place, names in (line.split(" = ") for line in lines)
        for name in names.split()
    }
    assert sorted(pinned - found) == [], "Programs written against a release would break."
    assert sorted(found - pinned) == [], "Add these to tests/data/surface.txt."


def test_every_help_has_an_example_that_parses(cli):
    root = typer.main.get_command(make_app())
    for path in {place for place, _ in flags(root)}:
        assert "Example: chromaudit" in " ".join(cli(*path.split()[1:], "--help").out.split())
    for command in [*root.commands.values(), *root.commands["simulate"].commands.values()]:
        words, chosen = command.epilog.split()[2:], root
        while hasattr(chosen, "commands"):
            chosen = chosen.commands[words.pop(0)]
        assert chosen.make_context("example", words).params
