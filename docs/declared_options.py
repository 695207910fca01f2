"""Puts the declared options into the manual, which is otherwise made from the source's text."""

import inspect
from pkgutil import resolve_name

import griffe
import typer.main

from chromaudit.cli.app import make_app
from chromaudit.cli.options import READING, WORKING, WRITING

SHARED = (READING, WORKING, WRITING, "Viewing")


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
    return f"| `{name}` | {text} |"


def flags_as_markdown():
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
