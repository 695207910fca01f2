"""Settings: each option is declared once, as a field with its type, default, limits and help.

The command's flags, a function's keywords, the page's controls, the API's keys and the manual's
reference are all made from these declarations.
"""

import functools
import inspect
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo

from .documents import explain
from .errors import InputError
from .naming import current_interface, flag_of, label_control

# --- Declaring options.


@dataclass(frozen=True, eq=False)
class Option:
    """What users are told of a field. It goes in the field's ``Annotated``."""

    help: str
    """It is read in every interface, so it spells no flag. For a switch, it is a command."""
    metavar: str = ""
    """What stands for the value in the command's help, where its type does not say enough."""
    label: str = ""
    """On the page, where the field's own words will not do."""
    default: str | None = None
    """The name of the default, where its value has none; empty where ``help`` explains it."""
    words: Mapping[object, str] = field(default_factory=dict)
    """The page's words for the choices. Messages quote the value, so keep it recognisable."""
    suggestions: Sequence[str] = ()
    panel: str | None = None
    """The heading under which the command's help lists it."""
    repeats: bool = False
    """The flag may be given more than once."""
    alias: str = ""
    """Another name for the flag."""
    accepts: str = ""
    """The types that Python takes, where they are more than the field's own."""


class Frozen(BaseModel):
    """Settings that are validated when they are made."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        for setting in settings_of(cls):
            if setting.option and setting.option.label:
                label_control(setting.name, setting.option.label)


Seed = Annotated[int, Field(ge=0, lt=2**32), Option("The seed of the random numbers.")]


def items_of(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def split_commas(value: object) -> object:
    """Take 'a,b' for a list."""
    return items_of(value) if isinstance(value, str) else value


def as_share(value: object) -> object:
    """Take '20%' for 0.2."""
    if isinstance(value, str) and value.strip().endswith("%"):
        return float(value.strip().removesuffix("%")) / 100
    return value


def exact_share(text: str) -> Fraction:
    """Read '3%' or '0.03' exactly, so that 3 of 100 pairs does not exceed it."""
    try:
        number = Decimal(text.strip().removesuffix("%"))
        value = number / 100 if text.strip().endswith("%") else number
        if 0 <= value <= 1:
            return Fraction(round(value, 20))
    except ArithmeticError:
        pass
    raise InputError("This is not a share. Give 0 to 1, or a percentage such as 5%.")


# --- Reading the declarations.

_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


@dataclass(frozen=True)
class Setting:
    """One field of some settings."""

    name: str
    option: Option | None
    """None for a group of settings, and for the constants that only a settings file gives."""
    types: tuple[Any, ...]
    """The alternatives, apart from None."""
    default: Any
    is_required: bool
    constraints: tuple[Any, ...]

    @property
    def group(self) -> type[BaseModel] | None:
        first = self.types[0]
        return first if isinstance(first, type) and issubclass(first, BaseModel) else None

    @property
    def is_switch(self) -> bool:
        return self.types == (bool,)

    @property
    def is_file(self) -> bool:
        return Path in self.types

    @property
    def choices(self) -> list[object]:
        """All that it may hold, where those are few."""
        if all(get_origin(each) is Literal for each in self.types):
            return [value for each in self.types for value in get_args(each)]
        return [True, False] if self.is_switch else []

    @property
    def plain_default(self) -> Any:
        """As a user would give it, or None where it depends on the data."""
        if self.option and self.option.default is not None:
            return self.option.default or None
        return _named(self.default)

    @property
    def default_text(self) -> str:
        return _as_text(self.plain_default)

    @property
    def limits(self) -> str:
        return " and ".join(
            f"{words} {bound:,}" if isinstance(bound, int) else f"{words} {bound:g}"
            for name, words in _BOUNDS.items()
            for each in self.constraints
            if (bound := getattr(each, name, None)) is not None
        )

    @property
    def description(self) -> str:
        """The help, with any limits."""
        assert self.option
        return self.option.help + (f" It must be {self.limits}." if self.limits else "")

    @property
    def type_text(self) -> str:
        if self.option and self.option.accepts:
            return self.option.accepts
        if self.choices and not self.is_switch:
            return "{" + ", ".join(map(repr, self.choices)) + "}"
        return " or ".join(dict.fromkeys(map(_type_name, self.types)))


def _type_name(annotation: Any) -> str:
    origin = get_origin(annotation) or annotation
    if origin is Literal:
        return " or ".join(map(repr, get_args(annotation)))
    if origin in (int, float, bool, str):
        return str(origin.__name__)
    if origin is Path:
        return "path"
    return "str or " + {tuple: "sequence", list: "sequence"}.get(origin, origin.__name__)


def _named(value: object) -> object:
    """A formula by its name."""
    return tuple(map(_named, value)) if type(value) is tuple else getattr(value, "name", value)


def _as_text(value: object) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_as_text, value))
    if isinstance(value, float):
        return f"{value:g}"
    return "" if value is None else str(value)


def _alternatives(annotation: Any, metadata: list[Any]) -> Iterator[Any]:
    """Open unions and ``Annotated``, and gather what the latter holds."""
    if get_origin(annotation) is Annotated:
        inner, *extras = get_args(annotation)
        metadata += [item for each in extras for item in getattr(each, "metadata", [each])]
        yield from _alternatives(inner, metadata)
    elif get_origin(annotation) in (Union, UnionType):
        for each in get_args(annotation):
            yield from _alternatives(each, metadata)
    elif annotation is not NoneType:
        yield annotation


def settings_of(model: type[BaseModel]) -> list[Setting]:
    found = []
    for name, each in model.model_fields.items():
        metadata: list[Any] = []
        types = tuple(_alternatives(each.annotation, metadata))
        metadata += each.metadata
        option = next((item for item in metadata[::-1] if isinstance(item, Option)), None)
        default = each.get_default(call_default_factory=True, validated_data={})
        default = None if each.is_required() else default
        found.append(Setting(name, option, types, default, each.is_required(), tuple(metadata)))
    return found


# --- Options as the keywords of a function.

Model = TypeVar("Model", bound=Frozen)
Returned = TypeVar("Returned")
_PLACE_IN_A_DOCSTRING = "**given"
_FROM_A_CALLER = {"may_read_files": True}


def keywords_from(
    *models: type[Frozen], positional: Sequence[str] = (), show_defaults: bool = True
) -> Callable[[Callable[..., Returned]], Callable[..., Returned]]:
    """Give a function a keyword for each option, in its signature and its docstring.

    The function takes ``**given``, which then holds only those that the caller gave, other than
    as None. The line ``**given`` in its docstring is where they are described.
    """
    settings = [each for model in models for each in settings_of(model) if each.option]
    order = {name: place for place, name in enumerate(positional)}
    settings.sort(key=lambda each: order.get(each.name, len(order)))
    names = {each.name for each in settings}
    parameter = inspect.Parameter

    def decorate(function: Callable[..., Returned]) -> Callable[..., Returned]:
        own = inspect.signature(function)
        added = [
            parameter(
                each.name,
                parameter.POSITIONAL_OR_KEYWORD if each.name in order else parameter.KEYWORD_ONLY,
                default=each.plain_default if show_defaults else None,
            )
            for each in settings
        ]
        *kept, _ = own.parameters.values()
        first = [each for each in kept if each.kind is parameter.POSITIONAL_OR_KEYWORD]
        signature = own.replace(parameters=[*first, *added, *kept[len(first) :]])

        @functools.wraps(function)
        def with_keywords(*args: Any, **kwargs: Any) -> Returned:
            try:
                given = signature.bind(*args, **kwargs).arguments
            except TypeError as error:
                raise TypeError(f"{function.__name__}() {error}") from None
            return function(**{k: v for k, v in given.items() if v is not None or k not in names})

        with_keywords.__signature__ = signature  # type: ignore[attr-defined]
        with_keywords.__doc__ = inspect.cleandoc(function.__doc__ or "").replace(
            _PLACE_IN_A_DOCSTRING, "\n".join(map(_documented, settings))
        )
        return with_keywords

    return decorate


def _documented(setting: Setting) -> str:
    default = setting.plain_default
    when_absent = "optional" if default in (None, ()) else f"default {default!r}"
    text = textwrap.indent(textwrap.fill(setting.description, 92), "    ")
    return f"{setting.name} : {setting.type_text}, {when_absent}\n{text}"


def over_options(given: Mapping[str, Any], options: Mapping[str, Any] | None) -> dict[str, Any]:
    """Join a function's keywords to its ``options``. As with flags and files, the keywords win."""
    if not isinstance(options, Mapping | None):
        raise InputError(f"options must be a dict of keywords, not this {type(options).__name__}.")
    return {name.replace("-", "_"): value for name, value in (options or {}).items()} | dict(given)


def from_keywords(
    model: type[Model], given: Mapping[str, Any], options: Mapping[str, Any] | None = None
) -> Model:
    """As ``validated``, for a caller on this machine, who may name the file of a tuned formula."""
    return validated(model, over_options(given, options), _FROM_A_CALLER)


def may_read_files(info: ValidationInfo) -> bool:
    """Otherwise settings read no files: the service validates requests with them."""
    return info.context is _FROM_A_CALLER


def validated(model: type[Model], values: Mapping[str, Any], context: Any = None) -> Model:
    """Make settings. A value of None leaves its setting at the default."""
    given = {name: value for name, value in values.items() if value is not None}
    try:
        return model.model_validate(given, context=context)
    except ValidationError as error:
        raise unusable(error, flag_names(model) if context is _FROM_A_CALLER else None) from None


def flag_names(model: type[BaseModel]) -> dict[str, str]:
    """Each option's flag, where messages go to the command's user."""
    names: dict[str, str] = {}
    for each in settings_of(model) if current_interface() == "command" else ():
        if each.group:
            names |= flag_names(each.group)
        elif each.option:
            names[each.name] = flag_of(each.name)
    return names


def unusable(error: ValidationError, names: Mapping[str, str] | None = None) -> InputError:
    return InputError(f"These settings cannot be used:\n{explain(error, names)}")
