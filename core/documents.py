"""Safe reading of JSON, YAML and TOML, and validation of the settings held in them."""

import json
import re
import tomllib
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from .errors import InputError

MAX_NESTING = 32
MAX_YAML_BYTES = 32 * 2**20
MAX_YAML_NODES = 5_000_000

_BaseLoader: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class _Loader(_BaseLoader):  # type: ignore[misc]
    """PyYAML's safe loader, without its silent misreadings of keys and numbers."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        seen: set[Hashable] = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        problem=f"the key '{key.value}' is given twice", problem_mark=key.start_mark
                    )
                seen.add(key.value)
        return super().construct_mapping(node, deep)


# YAML 1.1 reads 010 as 8, 1:30 as 90, 'no' as false and 1e-3 as text. These are the 1.2 rules.
_Loader.yaml_implicit_resolvers = {}
for _tag, _pattern in (
    ("null", r"~|null|Null|NULL|"),
    ("bool", r"true|True|TRUE|false|False|FALSE"),
    ("int", r"[-+]?(0|[1-9][0-9]*)"),
    ("float", r"[-+]?(([0-9]+\.[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[0-9]+[eE][-+]?[0-9]+)"),
    ("float", r"[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)"),
    ("merge", r"<<"),
):
    _Loader.add_implicit_resolver(
        f"tag:yaml.org,2002:{_tag}", re.compile(f"^(?:{_pattern})$"), None
    )


def _too_deep(name: str) -> InputError:
    return InputError(
        f"{name} is nested more than {MAX_NESTING} levels deep, which is the limit. "
        "Save the data as a flat table."
    )


def _measure_yaml(text: str, name: str) -> None:
    """Refuse deep nesting, and aliases that expand without bound, before building anything."""
    nodes = 0
    open_collections: list[tuple[str | None, int]] = []
    anchor_sizes: dict[str | None, int] = {}
    for event in yaml.parse(text, Loader=_Loader):
        if isinstance(event, yaml.CollectionStartEvent):
            open_collections.append((event.anchor, nodes))
            if len(open_collections) > MAX_NESTING:
                raise _too_deep(name)
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, first = open_collections.pop()
            anchor_sizes[anchor] = nodes - first
        elif isinstance(event, yaml.AliasEvent):
            if any(anchor == event.anchor for anchor, _ in open_collections):
                raise _too_deep(name)
            nodes += anchor_sizes.get(event.anchor, 0)
        nodes += 1
        if nodes > MAX_YAML_NODES:
            raise InputError(
                f"{name} expands to more than {MAX_YAML_NODES:,} values, the limit for YAML. "
                "Save large data as CSV or Parquet."
            )


def parse_yaml(text: str, name: str) -> Any:
    if len(text) > MAX_YAML_BYTES:
        raise InputError(
            f"{name} is larger than {MAX_YAML_BYTES // 2**20} MiB, the limit for YAML. "
            "Save large data as CSV or Parquet."
        )
    try:
        _measure_yaml(text, name)
        return yaml.load(text, Loader=_Loader)
    except (yaml.YAMLError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        mark = getattr(error, "problem_mark", None)
        place = f", line {mark.line + 1}, column {mark.column + 1}" if mark else ""
        problem = getattr(error, "problem", None) or error
        raise InputError(f"{name}{place}: this is not plain, valid YAML: {problem}.") from None


def _nesting_exceeds(value: Any, limit: int) -> bool:
    containers = (dict, list)
    level: list[Any] = [value] if isinstance(value, containers) else []
    for _ in range(limit):
        level = [
            child
            for parent in level
            for child in (parent.values() if isinstance(parent, dict) else parent)
            if isinstance(child, containers)
        ]
        if not level:
            return False
    return True


def parse_json(text: str, name: str, first_line: int = 1) -> Any:
    def unique_keys(items: list[tuple[str, Any]]) -> dict[str, Any]:
        record = dict(items)
        if len(record) < len(items):
            keys = [key for key, _ in items]
            twice = next(key for key in keys if keys.count(key) > 1)
            raise InputError(f"{name}: one object gives the key '{twice}' twice. Keep one.")
        return record

    try:
        value = json.loads(text, object_pairs_hook=unique_keys)
    except RecursionError:
        raise _too_deep(name) from None
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno + first_line - 1}, column {error.colno}: "
            f"this is not valid JSON: {error.msg}."
        ) from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{name}: this is not valid JSON: {error}.") from None
    if _nesting_exceeds(value, MAX_NESTING):
        raise _too_deep(name)
    return value


def read_settings_file(path: Path) -> dict[str, Any]:
    """Read a TOML, YAML or JSON file that holds named settings."""
    suffix = path.suffix.lower()
    if suffix not in (".toml", ".yaml", ".yml", ".json"):
        raise InputError(f"{path}: the name must end in .toml, .yaml, .yml or .json.")
    try:
        data = path.read_bytes()
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    if suffix == ".toml":
        try:
            return tomllib.loads(text)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"{path}: this is not valid TOML: {error}.") from None
    content = (parse_json if suffix == ".json" else parse_yaml)(text, str(path))
    if content is None:
        return {}
    if not isinstance(content, dict) or not all(isinstance(key, str) for key in content):
        raise InputError(f"{path} must hold named settings, one 'name: value' on each line.")
    return content


def explain(error: ValidationError, names: Mapping[str, str] | None = None) -> str:
    """Put each of pydantic's complaints on a line that names the setting and its value.

    ``names`` has what the reader calls any of the settings.
    """
    lines: list[str] = []
    for problem in error.errors():
        if problem["type"] == "too_short" and problem["input"] and lines:
            continue  # The list is short only for want of the items already refused.
        path = list(map(str, problem["loc"]))
        setting = next((names[k] for k in path if names and k in names), ".".join(path))
        message = problem["msg"].removeprefix("Value error, ")
        if problem["type"] == "extra_forbidden":
            message = "there is no such setting; check its spelling"
        elif problem["type"] == "missing":
            message = "this is required"
        elif not isinstance(problem["input"], dict):
            message += f" (given: {problem['input']!r})"
        lines.append(f"  {setting}: {message}" if setting else f"  {message}")
    return "\n".join(lines)
