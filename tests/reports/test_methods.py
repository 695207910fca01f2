"""The methods section: what it states, what it leaves open, and what it cites."""

import re
import runpy
import shutil
import subprocess
from pathlib import Path

import pytest
from support import COLUMNS, ROOT

from chromaudit.audit import audit, simulate_pairs
from chromaudit.core.references import WORKS
from chromaudit.fitting import compare, fit
from chromaudit.loaders import datasets, load
from chromaudit.reports import save
from chromaudit.reports.bibliography import bibtex, cite, references_of


def paragraphs(folder):
    text, _, references = Path(folder, "methods.txt").read_text("utf-8").partition("\nReferences\n")
    assert not re.search(r"--[a-z]|=\.\.\.|[a-z]_[a-z]|\.(csv|xlsx|json)", text)
    for author, year in re.findall(r"(\w+)(?: et al\.)?(?:, | \()((?:19|20)\d\d)[;)]", text):
        assert re.search(rf"{author}.*\({year}\)", references)
    parts = dict(each.strip().split(". ", 1) for each in text.split("\n\n")[1:])
    return parts | {"References": references}


def methods_of(result):
    save(result, "out", overwrite=True)
    return paragraphs("out")


@pytest.mark.slow
def test_an_experiments_history_reaches_every_later_analysis(cli):
    runpy.run_path(ROOT / "examples/simulate_experiment.py")
    Path("fix.csv").write_text(
        "sheet,row,column,old,new,reason\nGrades,52,Batch,green-01,red-03,Log"
    )
    options = ["--white", "D65/10", "--corrections", "fix.csv", "--exclude-observers", "Obs07"]
    cli("audit", "experiment.xlsx", *options, "--out", "checked")
    formulas = ["--formulas", "cie76,cam16-ucs", "--surround", "dim"]
    cli("compare", "checked", *formulas, "--out", "from-folder")
    cli("compare", "checked/without-errors.parquet", *formulas, "--out", "from-parquet")
    for folder in ("checked", "from-folder", "from-parquet"):
        methods = paragraphs(folder)
        assert "192 colour pairs at 8 colour centres" in methods["Data"]
        assert "ASTM E308 from reflectance at 31 wavelengths" in methods["Data"]
        assert f"11 observers were analysed, {192 * 11 * 2:,} in all" in methods["Observers"]
        assert "every pair twice" in methods["Observers"]
        assert "grey scale with 9 steps" in methods["Scale"]
        assert "illuminant D65 with the CIE 1964 (10°)" in methods["Viewing conditions"]
        removed = methods["Corrections and exclusions"]
        assert "observer Obs07 were excluded. [TO COMPLETE: the reason]" in removed
        assert "from green-01 to red-03 (Log)" in removed
    assert "the dim surround" in methods["Analysis"]
    assert "assumed that there was an adapting luminance of 100" in methods["Analysis"]


def test_what_a_table_does_not_tell_is_a_gap():
    methods = methods_of(compare(simulate_pairs(40)[COLUMNS], "cie76,cmc", bootstrap=0))
    assert methods["Observers"].startswith("[TO COMPLETE: the number of observers")
    assert methods["Scale"].startswith("[TO COMPLETE")
    assert methods["Viewing conditions"].startswith("[TO COMPLETE: the illuminant")
    assert "CMC(1:1) (Clarke et al., 1984)" in methods["Analysis"]


def test_errors_are_called_removed_only_where_the_result_lacks_them():
    table = simulate_pairs(60)[COLUMNS]
    table.loc[7, "dv"] = 999
    removed = methods_of(compare(table, "cie76,cmc", bootstrap=0))["Corrections and exclusions"]
    assert "1 pair was removed as erroneous" in removed
    kept = methods_of(compare(load("witt"), "cie76,cmc", bootstrap=0))["Corrections and exclusions"]
    assert "2 pairs were found to be erroneous, but kept in the ranking" in kept

    # A CSV file does not say what was taken out of it.
    table.to_csv("mine.csv", index=False)
    save(audit(load("mine.csv")), "audit", report=False)
    for source, words in (("audit", "1 pair was removed"), ("audit/cleaned.csv", "[TO COMPLETE")):
        result = compare(load(source), "cie76,cmc", bootstrap=0)
        assert words in methods_of(result)["Corrections and exclusions"]


def test_published_ellipses_are_cited_where_they_are_compared():
    methods = methods_of(fit(load("witt"), "mle", bootstrap=0, against=load("luo-rigg")))
    assert "a published ellipse (Luo and Rigg, 1986)" in methods["Analysis"]
    assert "TO COMPLETE" not in str(methods)
    assert {"@article{luo1986,", "@article{witt1999,"} < set(
        Path("out/references.bib").read_text().splitlines()
    )


def test_a_users_own_references_are_left_alone(pairs):
    Path("references.bib").write_text("mine")
    save(audit(pairs), ".")
    assert Path("references.bib").read_text() == "mine"


def test_each_work_is_found_by_its_own_citation_alone():
    assert {entry.citation for entry in datasets().values()} < set(WORKS)
    assert all(references_of(cite([line]), []) == [line] for line in WORKS)


@pytest.mark.skipif(not shutil.which("bibtex"), reason="LaTeX is not installed")
def test_bibtex_takes_every_work_and_any_users_citation():
    own = "Ünal & Co., 100% {unbalanced #1 _x_ 色"
    Path("references.bib").write_text(bibtex([*WORKS, own], "1.0"), encoding="ascii")
    Path("paper.tex").write_text(
        r"\documentclass{article}\begin{document}\nocite{*}"
        r"\bibliographystyle{plain}\bibliography{references}\end{document}"
    )
    latex = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper"]
    for command in (latex, ["bibtex", "paper"], latex):
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
        assert done.returncode == 0, done.stdout[-1500:]
        assert "Warning--" not in done.stdout
    assert Path("paper.bbl").read_text().count(r"\bibitem") == len(WORKS) + 2
