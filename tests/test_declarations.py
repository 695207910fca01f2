"""An option or an analysis is declared once, and every interface takes it from there."""

import importlib
import inspect
import json
import sys
from pathlib import Path

import numpy
import pytest
import typer.main

from chromaudit import analyses
from chromaudit.analyses.base import Analysis, analysis_of
from chromaudit.audit import Settings, simulate_pairs
from chromaudit.cli.app import make_app
from chromaudit.core import InputError
from chromaudit.core.analyses import ANALYSES, Entry, module_of
from chromaudit.core.settings import settings_of, validated
from chromaudit.fitting import compare, design, fit, simulate_strips
from chromaudit.fitting.ellipsoids.settings import FitSettings
from chromaudit.loaders import load
from chromaudit.loaders.options import read_options
from chromaudit.service import page, tasks

MEAN = {
    "__init__.py": """
from types import SimpleNamespace
from typing import Annotated

from pydantic import Field

from chromaudit.analyses.base import Analysis, Task
from chromaudit.core.settings import Frozen, Option, from_keywords, keywords_from
from chromaudit.core.version import summary_stamp


class MeanSettings(Frozen):
    power: Annotated[float, Field(gt=0), Option("Raise each dv to this first.")] = 1.0


@keywords_from(MeanSettings)
def mean(table, **given):
    value = float((table["dv"] ** from_keywords(MeanSettings, given).power).mean())
    shared = {"kind": "mean", "inputs": [], "warnings": [], "settings": {}}
    return SimpleNamespace(summary={**summary_stamp(), **shared, "mean": value})


ANALYSIS = Analysis(mean, MeanSettings, "witt", task=Task("means", "Mean", "Average dv."))
""",
    "text.py": """
from ...reports.document import Opening
FILES = ("mean.txt",)
def files(result): return {"mean.txt": str(result.summary["mean"])}
def sheets(result): return {}
def opening(result): return Opening([f"The mean is {result.summary['mean']:.3f}."])
def brief(result): return []
""",
}


def test_a_folder_and_one_line_make_a_command_and_a_task(cli, pairs, monkeypatch):
    Path("added/mean").mkdir(parents=True)
    for name, text in MEAN.items():
        Path("added/mean", name).write_text(text)
    monkeypatch.setattr(analyses, "__path__", [*analyses.__path__, str(Path("added").resolve())])
    monkeypatch.setitem(ANALYSES, "mean", Entry("mean", "Average dv."))
    pairs.to_csv("mine.csv", index=False)

    done = cli("mean", "mine.csv", "--power", 2, "--no-report")
    assert f"The mean is {(pairs['dv'] ** 2).mean():.3f}." in done.out
    assert float(Path("mine-mean/mean.txt").read_text()) == pytest.approx((pairs["dv"] ** 2).mean())
    assert "greater than 0" in cli("mean", "mine.csv", "--power", 0).err

    monkeypatch.delitem(sys.modules, tasks.__name__)
    monkeypatch.setattr("chromaudit.service.tasks", tasks)  # So that it is put back.
    offered = importlib.import_module(tasks.__name__)
    assert offered.COLLECTIONS["mean"] == "means"
    (control,) = page.settings_controls(offered.TASKS["mean"])
    assert (control.label, control.default) == ("Power", "1")


@pytest.mark.parametrize("name", ANALYSES)
def test_every_interface_shows_the_declared_help(name):
    analysis, command = analysis_of(name), typer.main.get_command(make_app(name.split()))
    for word in name.split():
        command = command.commands[word]
    flags = {each.name: each.help for each in command.params}
    offer = tasks.TASKS.get(name)
    hints = {each.name: each.hint for each in page.settings_controls(offer)} if offer else None
    for setting in (each for each in settings_of(analysis.settings) if each.option):
        assert setting.option.help[1:] in flags[setting.name]
        assert hints is None or hints[setting.name] == setting.option.help
        if not name.startswith("simulate"):
            assert setting.option.help in " ".join(analysis.function.__doc__.split())

    text = module_of(ANALYSES[name].folder, "text")
    assert all(hasattr(text, part) for part in ("FILES", "files", "sheets", "opening", "brief"))


@pytest.mark.parametrize("name", [name for name in ANALYSES if not name.startswith("simulate")])
def test_a_signatures_defaults_give_the_default_settings(name):
    analysis = analysis_of(name)
    parameters = inspect.signature(analysis.function).parameters
    shown = {k: v.default for k, v in parameters.items() if k in analysis.settings.model_fields}
    assert validated(analysis.settings, shown).model_dump() == analysis.settings().model_dump()


def test_keywords_win_over_options_everywhere(pairs):
    assert design(pairs=5, options={"pairs": 7, "plane": True}).targets.shape[0] == 8 * 5
    fitted = fit(simulate_strips(), "t50", bootstrap=0, options={"bootstrap": 9, "seed": 4})
    assert [fitted.summary["settings"][key] for key in ("bootstrap", "seed")] == [0, 4]
    pairs.assign(lot=["a", "b", "b"] * 20).to_csv("mine.csv", index=False)
    assert len(load("mine.csv", where="lot=a", options={"where": "lot=b"})) == 20


def test_an_unknown_keyword_is_refused_as_python_would(pairs):
    with pytest.raises(TypeError, match=r"compare\(\) got an unexpected keyword argument 'sed'"):
        compare(pairs, sed=1)


def test_only_a_caller_on_this_machine_can_name_a_file():
    saved = {"format_version": 1, "kind": "formula", "formula": "cmc", "parameters": {"l": 2}}
    Path("tuned.json").write_text(json.dumps(saved))
    assert simulate_strips(formula="tuned.json").equals(simulate_strips(formula="cmc:l=2"))
    for name in ("prior", "pool", "formulas"):
        with pytest.raises(InputError, match="no formula named"):
            validated(FitSettings, {name: "tuned.json"})


def test_a_summary_records_the_libraries(cli):
    libraries = cli("design", "--no-report", "--json").json["libraries"]
    assert libraries["numpy"] == numpy.__version__
    assert {"python", "scipy", "pandas", "colour-science", "nutpie"} <= set(libraries)


@pytest.mark.parametrize(
    "words",
    [
        "audit mine.csv --fdr 2",
        "audit mine.csv --background-y 0",
        "audit mine.csv --rgb-scale x",
        "audit mine.csv --fail-on 5",
        "compare mine.csv --bootstrap many",
        "simulate pairs --seed -1",
    ],
)
def test_a_bad_value_is_named_by_its_flag(cli, pairs, words):
    pairs.to_csv("mine.csv", index=False)
    done = cli(*words.split())
    assert (done.status, f"  {words.split()[-2]}: " in done.err) == (2, True)


def test_numbers_may_be_written_in_any_ordinary_way():
    assert read_options(xyz_scale="100.0", lab_scale="encoded").xyz_scale == 100
    assert Settings(fdr="10%").fdr == validated(FitSettings, {"lapse": "10%"}).lapse == 0.1
    assert not simulate_pairs(5, seed=2**40).equals(simulate_pairs(5, seed=[1, 2]))


def test_a_study_checks_its_default_folder_before_the_work(cli, monkeypatch):
    monkeypatch.setattr(Analysis, "run", lambda *_: pytest.fail("The work began."))
    Path("strips-study").mkdir()
    Path("strips-study/report.html").write_text("mine")
    done = cli("study", "--overwrite")
    assert (done.status, "report.html" in done.err) == (2, True)
