"""The words that the user typed: flags given twice, and the same command with other flags."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

from typer.core import TyperCommand

from ..core.analyses import declaration_of
from ..core.errors import InputError
from ..core.naming import command_line, flag_of


class OnceOnly(TyperCommand):
    """Refuses two values for a flag that takes one. Typer would keep the last, and say nothing."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        single = [
            each
            for each in self.params
            if each.param_type_name == "option"
            and not each.multiple
            and not getattr(each, "is_flag", False)
        ]
        gathering = copy.copy(self)
        gathering.params = [copy.copy(each) if each in single else each for each in self.params]
        for each, own in zip(gathering.params, self.params, strict=True):
            each.multiple = each.multiple or own in single
        values = gathering.make_parser(ctx).parse_args(list(args))[0]
        for each in single:
            given = values.get(each.name or "")
            if isinstance(given, list) and len(set(given)) > 1:
                raise InputError(
                    f"{each.opts[0]} is given more than once ({', '.join(given)}), and takes one "
                    "value. Give it once."
                )
        return super().parse_args(ctx, args)


def command_with(typed: Sequence[str], options: Mapping[str, object]) -> str:
    """The typed command, with these options in place of any of the same name.

    An option whose value is None is left out.
    """
    flags = {flag_of(name): value for name, value in options.items()}
    words = ["chromaudit"]
    remaining = iter(typed)
    for word in remaining:
        if word in flags:
            next(remaining, None)
        elif word.partition("=")[0] not in flags:
            words.append(word)
    for flag, value in flags.items():
        for each in value if isinstance(value, list) else [value]:
            words += [] if each is None else [flag, str(each)]
    return command_line(words)


def follow_up(
    command: str,
    typed: Sequence[str],
    sources: Sequence[str],
    given: Mapping[str, dict[str, Any]],
    name: str,
    options: Mapping[str, object],
) -> str:
    """The line that runs the command ``name`` on the same data, read in the same way.

    ``given`` holds the options of the ``command`` that was typed. The result goes to a new folder.
    """
    if "source" in options:  # A file of the result, in place of the data.
        return command_line(["chromaudit", name, str(options["source"])])
    if "-" in sources:  # Standard input has been used up.
        return ""
    if name == command:
        words = [word for word in typed if word != flag_of("overwrite")]
        return command_with(words, {"out": None, **options})
    shared = declaration_of(name).settings.model_fields
    carried = {key: value for key, value in given["settings"].items() if key in shared}
    carried |= given["reading"] | given["sources_options"] | given["flags"].get("viewing", {})
    switches = [flag_of(key, value) for key, value in carried.items() if isinstance(value, bool)]
    valued = {key: value for key, value in carried.items() if not isinstance(value, bool)}
    return command_with([name, *sources, *switches], valued | dict(options))
