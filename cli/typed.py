"""The words that the user typed: flags given twice, and the same command with other flags."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

from typer.core import TyperCommand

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
    """The typed command, with these options in place of any of the same name."""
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
            words += [flag, str(each)]
    return command_line(words)
