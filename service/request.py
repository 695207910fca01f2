"""A job's request: checked when it is submitted, and opened when it runs."""

import os
import re
import shutil
from collections.abc import Collection, Sequence
from dataclasses import dataclass, make_dataclass
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from fastapi import File, Form, UploadFile
from pydantic import BaseModel, ValidationError, field_validator

from ..core.documents import explain, parse_json
from ..core.errors import InputError
from ..core.naming import Interface, current_interface, option, speaking_to
from ..core.settings import Frozen, settings_of
from ..core.types import Json
from ..core.wording import did_you_mean
from ..loaders import Reading, datasets, read
from ..loaders.options import BUILT_IN_SCALES, FILE_OPTIONS, ReadOptions
from .page import label_of
from .tasks import TASKS

# --- A job's stored request, as the settings and the table that its task takes.

Model = TypeVar("Model", bound=BaseModel)


class _Preview(Frozen):
    task: str = "audit"

    @field_validator("task")
    @classmethod
    def _reads_data(cls, task: str) -> str:
        names = [name for name, each in TASKS.items() if each.analysis.reads_data]
        if task not in names:
            raise ValueError(f"give one of {', '.join(names)}")
        return task


def interface_of(request: Json) -> Interface:
    """Whose words its messages use. Jobs stored by release 0.1 do not say."""
    return "page" if request.get("wording") == "page" else "api"


def given_settings(kind: str, request: Json) -> Json:
    """Only those that were given: some defaults depend on what else is asked for."""
    given = {name: value for name, value in request["settings"].items() if value is not None}
    model = TASKS[kind].settings if kind in TASKS else _Preview
    settings = _validated(model, given, "settings")
    return {name: getattr(settings, name) for name in given}


def reading_of(request: Json) -> ReadOptions:
    for name in FILE_OPTIONS:
        value = request["reading"].get(name)
        is_built_in = name == "grey_scale" and value in BUILT_IN_SCALES
        if value is not None and not is_built_in:
            raise InputError(f"The service reads no paths. Upload the file as the field {name}.")
    uploads = {
        role: Path(name) for role, name in request["helpers"].items() if role in FILE_OPTIONS
    }
    return _validated(ReadOptions, request["reading"] | uploads, "reading options")


def read_input(tables: Sequence[str], request: Json, implied: Json | None = None) -> Reading:
    """Uploads lie in the working folder under their own names, so messages give those."""
    source = request["name"] if request["is_dataset"] else Path(request["name"])
    options = reading_of(request)
    given = {name: getattr(options, name) for name in options.model_fields_set}
    return read(source, kind=tables or None, **(implied or {}) | given)


def _validated(model: type[Model], values: Json, what: str) -> Model:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        # A model with a constructor of its own has already put its complaints into words.
        lines = [
            line
            for line in explain(error).splitlines()
            if not line.endswith("settings cannot be used:")
        ]
    if current_interface() == "page":
        lines = [_with_label(line) for line in lines]
    raise InputError("\n".join([f"These {what} cannot be used:", *lines]))


def _with_label(line: str) -> str:
    """A complaint begins with the path of its setting, such as ``step2.threshold``."""
    path, separator, complaint = line.strip().partition(": ")
    names = [name for name in path.split(".") if name.isidentifier()]
    if not separator or not names or " " in path:
        return line
    return f"  “{label_of(names)}”: {complaint}"


# --- A submitted form, checked and turned into a job's request and its folder of uploads.

published = cache(datasets)
_UNSAFE = re.compile("[\x00-\x1f\x7f]|^[.~]")
_UNSAFE_ON_WINDOWS = re.compile('[<>:"|?*]')
_LONGEST_NAME = 180

Wording = Annotated[
    Literal["api", "page"],
    Form(description="Whether messages name an option by its JSON key or by the page's control."),
]


def file_name(given: str | None) -> str:
    """The last part of the name, as near to the user's as a file's name can safely be."""
    name = _UNSAFE.sub("_", re.split(r"[/\\]", given or "")[-1].strip())
    if os.name == "nt":
        name = _UNSAFE_ON_WINDOWS.sub("_", name)
    shortened = name.encode(errors="replace")[-_LONGEST_NAME:].decode(errors="ignore")
    return shortened.lstrip(".~") or "upload"


def _free_name(upload: UploadFile, role: str, taken: Collection[str]) -> str:
    name = file_name(upload.filename)
    while name.lower() in map(str.lower, taken):
        name = f"{role}-{name}"
    return name


def _store(upload: UploadFile, path: Path) -> None:
    with path.open("xb") as target:
        shutil.copyfileobj(upload.file, target)


def _object(text: str, field: str) -> Json:
    values = parse_json(text or "{}", f"The field {field}")
    if not isinstance(values, dict):
        raise InputError(f"The field {field} must hold a JSON object.")
    return values


_NEEDED = {each.name: each for offer in TASKS.values() for each in offer.uploads}
_FURTHER_FILES = {each.name: each for each in settings_of(ReadOptions) if each.is_file} | _NEEDED
_Uploads: Any = make_dataclass(
    "Uploads",
    [
        (name, Annotated[UploadFile | None, File(description=each.description)], None)
        for name, each in _FURTHER_FILES.items()
    ],
)
"""A field of the form for each option that names a file."""


@dataclass
class Submission(_Uploads):  # type: ignore[misc]
    file: Annotated[UploadFile | None, File(description="The data, in any input format.")] = None
    dataset: Annotated[str | None, Form(description="A published dataset, in its place.")] = None
    settings: Annotated[str, Form(description="JSON, as a summary's settings.")] = "{}"
    reading: Annotated[str, Form(description='JSON, such as {"white": "D65/10"}.')] = "{}"
    wording: Wording = "api"

    def unpack(self, kind: str, folder: Path) -> Json:
        """Give the request, and write the uploads into a new ``folder``."""
        name = self._name(kind)
        uploads = {name: self.file} if self.file else {}
        helpers = {}
        for role in _FURTHER_FILES:
            if upload := getattr(self, role):
                helpers[role] = _free_name(upload, role, [name, *uploads])
                uploads[helpers[role]] = upload
        request: Json = {
            "name": name,
            "is_dataset": not self.file,
            "helpers": helpers,
            "settings": _object(self.settings, "settings"),
            "reading": _object(self.reading, "reading"),
            "wording": self.wording,
        }
        with speaking_to(interface_of(request)):
            given = [*given_settings(kind, request), *helpers]
            reading_of(request)
            choices = TASKS[kind].task.uploads if kind in TASKS else {}
            if choices and (count := sum(name in choices for name in given)) != 1:
                cause = "Only one can be used" if count else "A value or a file is missing"
                raise InputError(f"{cause}. Give {' or '.join(map(option, choices))}.")

        folder.mkdir()
        for stored_name, upload in uploads.items():
            _store(upload, folder / stored_name)
        return request

    def _name(self, kind: str) -> str:
        if kind in TASKS and not TASKS[kind].analysis.reads_data:
            if self.file or self.dataset:
                raise InputError("This task reads no data. Send only its settings.")
            return "strips"
        if (self.file is None) == (self.dataset is None):
            raise InputError("Send either a file, or the name of a published dataset.")
        if self.file:
            return file_name(self.file.filename)
        name = str(self.dataset).lower()
        if name not in published():
            raise InputError(
                "There is no published dataset "
                f"{name[:80]!r}.{did_you_mean(name[:80], published())} "
                "The service reads no paths or URLs; upload the file."
            )
        return name


@dataclass
class Review:
    corrections: Annotated[UploadFile, File(description="It replaces any earlier one.")]
    wording: Wording = "api"

    def unpack(self, earlier: Json, earlier_uploads: Path, folder: Path) -> Json:
        """As ``Submission.unpack``, for an earlier request with these corrections."""
        helpers = dict(earlier["helpers"])
        shutil.copytree(earlier_uploads, folder)
        if "corrections" in helpers:
            (folder / helpers.pop("corrections")).unlink()
        taken = [earlier["name"], *helpers.values()]
        helpers["corrections"] = _free_name(self.corrections, "corrections", taken)
        _store(self.corrections, folder / helpers["corrections"])
        return earlier | {"helpers": helpers, "wording": self.wording}
