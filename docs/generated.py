"""The parts of the reference that are made from the code. Each fills the mark of its name."""

import ast
import inspect
import itertools
import typing
from pkgutil import resolve_name

import griffe
import typer.main
import yaml
from pydantic import BaseModel

from chromaudit.audit import Settings
from chromaudit.audit.checks import CHECKS
from chromaudit.cli.app import make_app
from chromaudit.cli.options import READING, WORKING, WRITING
from chromaudit.colorimetry.formulas import FORMULAS
from chromaudit.loaders.manifest import Entry
from chromaudit.reports.bibliography import cite
from chromaudit.reports.document import Table
from chromaudit.reports.typesetting import markdown

SHARED = (READING, WORKING, WRITING, "Viewing")
SUMMARIES = {
    "audit": "audit.results.figures:AuditSummary",
    "compare": "fitting.formulas.results:StressRanking",
    "compare, on decisions": "fitting.formulas.results:LogLossRanking",
    "compare, on several sources": "fitting.formulas.results:DatasetsSummary",
    "tune": "fitting.formulas.results:TuningSummary",
    "fit": "fitting.ellipsoids.summary:FitSummary",
    "threshold": "fitting.thresholds.summaries:ThresholdSummary",
    "judge": "fitting.thresholds.summaries:JudgeSummary",
    "mismatch": "uncertainty.result:MismatchSummary",
}


class Keywords(griffe.Extension):
    """Gives a function the signature and the docstring that ``keywords_from`` made for it."""

    def on_function_instance(self, *, func, **_):
        if not any(str(each.value).startswith("keywords_from(") for each in func.decorators):
            return
        function, written = resolve_name(func.path), {each.name: each for each in func.parameters}
        func.docstring.value = inspect.getdoc(function)
        func.parameters = griffe.Parameters(
            *(
                written.get(name)
                or griffe.Parameter(
                    name,
                    kind=griffe.ParameterKind[each.kind.name.lower()],
                    default=repr(each.default),
                )
                for name, each in inspect.signature(function).parameters.items()
            )
        )


def _commands(command, path="chromaudit"):
    if not hasattr(command, "commands"):
        yield path, command
    for name, each in getattr(command, "commands", {}).items():
        yield from _commands(each, f"{path} {name}")


def _row(flag):
    name = " ".join([*flag.opts, *filter(None, [flag.metavar])])
    text = flag.help.replace("*", "\\*").replace("|", "\\|")
    if flag.show_default and flag.default and "default" not in text.lower():
        text += f" Default: {flag.default}."
    return f"| `{name}` | {text} |"


def flags():
    """A table for each command, and one for each group of flags that commands share."""
    own, shared = {}, {}
    for path, command in _commands(typer.main.get_command(make_app())):
        for flag in (each for each in command.params if each.opts[0].startswith("--")):
            panel = flag.rich_help_panel if flag.rich_help_panel in SHARED else None
            table = shared.setdefault(panel, {}) if panel else own.setdefault(f"`{path}`", {})
            table.setdefault(flag.opts[0], _row(flag))
    return "\n\n".join(
        "\n".join([f"### {title}", "", "| Flag | Meaning |", "|---|---|", *rows.values()])
        for title, rows in (own | shared).items()
    )


def _table(header, rows):
    return markdown({"": Table(header, rows, left=len(header))}).removeprefix("## \n")


def formulas():
    rows = [
        [
            name,
            ", ".join(each.own),
            {"lab": "", "viewing": "viewing conditions"}.get(each.needs, each.needs),
            ", ".join(each.fitted_on or ()),
            cite(each.references).strip(" ()"),
        ]
        for name, each in ((name, FORMULAS.get(name)) for name in FORMULAS.built_in)
    ]
    return _table(["Name", "Parameters", "Needs", "Fitted to", "Source"], rows)


def checks():
    return _table(["Check", "Finds"], [[k, CHECKS.get(k).description] for k in CHECKS.built_in])


def settings():
    defaults = Settings().model_dump(mode="json")
    return f"```yaml\n{yaml.safe_dump(defaults, sort_keys=False, default_flow_style=None)}```"


def _notes(cls):
    """The docstring under each field, here or in a base of ours."""
    notes, written = {}, ast.parse(inspect.getsource(cls)).body[0]
    # Before Python 3.12, a TypedDict does not record its bases.
    for name in map(ast.unparse, written.bases):
        base = getattr(inspect.getmodule(cls), name, None)
        notes |= _notes(base) if typing.is_typeddict(base) else {}
    for field, below in itertools.pairwise(written.body):
        if isinstance(field, ast.AnnAssign) and isinstance(below, ast.Expr):
            notes[field.target.id] = below.value.value.replace("``", "")
    return notes


def _records_in(hint):
    if typing.is_typeddict(hint) or (isinstance(hint, type) and issubclass(hint, BaseModel)):
        yield hint
    for inner in typing.get_args(hint):
        yield from _records_in(inner)


def _fields(cls, prefix=""):
    """A row for each field, and for those of its own fields that have a note."""
    notes = _notes(cls)
    for name, hint in typing.get_type_hints(cls).items():
        if name not in cls.__annotations__:
            continue
        inner = next(_records_in(hint), None)
        own = ", ".join(inner.__annotations__) if inner else ""
        keys = f"Keys: {own}." if own else ""
        if name in notes or not prefix:
            yield [prefix + name, f"{notes.get(name, '')} {keys}".strip()]
        if inner and not prefix and name != "subsets":
            yield from _fields(inner, f"{name}.")


def _described(cls):
    rows = list(_fields(cls))
    others = ", ".join(f"`{name}`" for name, note in rows if not note)
    return f"{_table(['Key', 'Holds'], [row for row in rows if row[1]])}\n\nAlso: {others}."


def manifest():
    return _described(Entry)


def summaries():
    return "\n\n".join(
        f"### {command}\n{_described(resolve_name(f'chromaudit.{at}'))}"
        for command, at in SUMMARIES.items()
    )
