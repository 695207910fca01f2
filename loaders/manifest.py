"""The manifest of named datasets, and fetching the files that it lists."""

import hashlib
import logging
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path, PurePosixPath
from typing import Annotated, Literal, Self, TypeAlias
from urllib.parse import quote, unquote, urljoin, urlsplit

import platformdirs
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    StringConstraints,
    ValidationError,
    model_validator,
)

from ..colorimetry.conditions import Viewing
from ..colorimetry.whites import White, parse_white
from ..core.documents import explain, read_settings_file
from ..core.errors import ChromauditError, InputError
from ..core.schema import KINDS
from ..core.settings import Frozen
from .files import DESCRIPTOR, descriptor_in, file_bytes
from .options import ReadOptions
from .packages import described_by

# --- The manifest of named datasets: the package's own entries, and any that the user adds.

BUILT_IN = Path(__file__).parent.parent / "datasets_manifest.yaml"

ManifestFiles: TypeAlias = str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None
_NO_CHECKSUM = (
    "sha256 is required, so that a changed file is noticed. Only a folder that holds "
    f"{DESCRIPTOR} needs none."
)
_Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
_Name = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]*$")]


class Source(Frozen):
    package: str | None = None
    """An installed distribution, which ``path`` is then a file of."""
    path: str | None = None
    url: Annotated[str, StringConstraints(pattern=r"^https?://")] | None = None
    parts: Annotated[list[str], Field(min_length=1)] | None = None
    layout: Literal["macadam1974", "luo-rigg"] | None = None

    @property
    def is_data_package(self) -> bool:
        return Path(self.path or urlsplit(self.url or "").path).name == DESCRIPTOR

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if sum(place is not None for place in (self.path, self.url, self.parts)) != 1:
            raise ValueError("give exactly one of path, url and parts")
        if self.package and not self.path:
            raise ValueError("a package needs the path of a file in it")
        return self


class Erratum(Frozen):
    """A change that ``errata=True`` makes. Its fields are those of a corrections file."""

    row: int
    column: str
    old: float | str
    new: float | str
    reason: str = ""


class Entry(Frozen):
    """One named dataset."""

    title: str = ""
    kind: Annotated[str, AfterValidator(lambda name: KINDS.get(name).name)] = "pairs"
    source: Source
    """Paths start from the manifest's folder."""
    sha256: (
        Annotated[str, StringConstraints(pattern=r"^[0-9a-fA-F]{64}$", to_lower=True)] | None
    ) = None
    """Of the file, or of a package's descriptor. For parts, that of their checksums, joined."""
    rows: Annotated[int, Field(ge=1, strict=True)] | None = None
    """Their number, which is checked on loading."""
    subset: str | None = None
    """The label of every row. ``weight`` is likewise their weight."""
    white: Annotated[White, BeforeValidator(parse_white)] | None = None
    viewing: Viewing | None = None
    weight: _Positive | None = None
    scale: _Name | None = None
    """Entries with one name here have their dv on one scale."""
    overlaps: list[_Name] = Field(default_factory=list)
    """The entries that come from the same studies, though they share no rows with it."""
    citation: str = ""
    licence: str = ""
    errata: list[str] = Field(default_factory=list)
    corrections: list[Erratum] = Field(default_factory=list)
    """Those that the option errata applies."""
    read: ReadOptions = ReadOptions()
    """Reading options, such as ``sheet`` and ``columns``."""

    @model_validator(mode="after")
    def _checked(self) -> Self:
        is_local = self.source.path and not self.source.package
        if self.source.parts is None and self.sha256 is None and not is_local:
            raise ValueError(_NO_CHECKSUM)
        if self.source.parts and (self.white or self.viewing or self.read.given):
            raise ValueError("white, viewing and read belong to the parts")
        if self.source.parts and self.corrections:
            raise ValueError("corrections belong to the parts")
        if self.read.corrections or self.read.errata:
            raise ValueError("list the corrections in the entry itself, and not under read")
        return self


class _File(Frozen):
    format_version: Literal[1] = 1
    datasets: dict[_Name, Entry]


def manifest_paths(manifest: ManifestFiles) -> list[Path]:
    given = [manifest] if isinstance(manifest, str | os.PathLike) else manifest or []
    return [Path(path) for path in given]


def datasets(manifest: ManifestFiles = None) -> dict[str, Entry]:
    """List the named datasets.

    Parameters
    ----------
    manifest : path or list of paths, optional
        Manifest files whose entries are added to the published ones.

    Returns
    -------
    dict of str to Entry
        Each dataset's title, kind, number of rows, white, citation, licence and errata.

    Examples
    --------
    >>> datasets()["witt"].rows
    418
    """
    entries: dict[str, Entry] = {}
    for path in (BUILT_IN, *manifest_paths(manifest)):
        content = _built_in() if path == BUILT_IN else _parse(path)
        for name, entry in content.datasets.items():
            if name.lower() in entries:
                raise InputError(f"{path}: the name '{name}' is taken. Choose another.")
            entries[name.lower()] = entry = _beside(path, entry)
            if entry.source.path and not (entry.sha256 or entry.source.is_data_package):
                raise InputError(f"{path} is not a valid manifest:\n  {name}: {_NO_CHECKSUM}")
        for name, entry in content.datasets.items():
            _check_parts(name.lower(), entries, path)
            if unknown := [each for each in entry.overlaps if each.lower() not in entries]:
                raise InputError(
                    f"{path}: '{name}' overlaps '{unknown[0]}', which no entry defines."
                )
    return entries


def _parse(path: Path) -> _File:
    try:
        return _File.model_validate(read_settings_file(path))
    except ValidationError as error:
        raise InputError(f"{path} is not a valid manifest:\n{explain(error)}") from None


@cache
def _built_in() -> _File:
    return _parse(BUILT_IN)


def _beside(manifest: Path, entry: Entry) -> Entry:
    """Paths in a manifest start from its own folder."""
    source = entry.source
    if source.path and not source.package:
        path = manifest.parent / Path(source.path).expanduser()
        source = source.model_copy(update={"path": str(descriptor_in(path) or path)})
    if source.parts:
        source = source.model_copy(update={"parts": [part.lower() for part in source.parts]})
    update = {"source": source, "read": entry.read.beside(manifest)}
    if source.path and source.is_data_package:
        with suppress(InputError):  # It is explained if this entry is read.
            own = described_by(Path(source.path))
            update |= {key: own[key] for key in own if key not in entry.model_fields_set}
    return entry.model_copy(update=update)


def _check_parts(name: str, entries: dict[str, Entry], path: Path) -> None:
    seen, waiting = set(), [name]
    files = []
    while waiting:
        part = waiting.pop()
        if part not in entries:
            raise InputError(f"{path}: '{name}' has the part '{part}', which no entry defines.")
        if part in seen:
            raise InputError(f"{path}: '{name}' takes in '{part}' more than once, or in a circle.")
        if entries[part].kind != entries[name].kind:
            raise InputError(f"{path}: '{name}' and its part '{part}' are of different kinds.")
        seen.add(part)
        if parts := entries[part].source.parts:
            waiting += reversed(parts)
        else:
            files.append(entries[part].sha256 or "")
    entry = entries[name]
    digest = hashlib.sha256("".join(files).encode()).hexdigest()
    if entry.source.parts and entry.sha256 not in (None, digest):
        raise InputError(
            f"{path}: the checksum of '{name}' is wrong. Its parts give {digest}, "
            f"not {entry.sha256}."
        )


def files_of(name: str, entries: dict[str, Entry]) -> list[str]:
    """The entries, each of one file, that it is made of."""
    parts = entries[name].source.parts
    return [each for part in parts for each in files_of(part, entries)] if parts else [name]


def errata(name: str, entries: dict[str, Entry]) -> list[str]:
    """An entry's own errata, then those of its parts."""
    inherited = [
        text if entries[part].source.parts else f"{part}: {text}"
        for part in entries[name].source.parts or []
        for text in errata(part, entries)
    ]
    return entries[name].errata + inherited


# --- The bytes of a manifest entry, from a package, a path or a URL, checked against its SHA-256.

CACHE_VARIABLE = "CHROMAUDIT_CACHE"
_TIMEOUT_SECONDS = 60


def cache_folder() -> Path:
    return Path(os.environ.get(CACHE_VARIABLE) or platformdirs.user_cache_path("chromaudit"))


def fetch(name: str, entry: Entry) -> tuple[Path, bytes]:
    source = entry.source
    if source.url:
        path = _download(name, source.url, entry.sha256 or "")
    elif source.package:
        try:
            path = Path(str(metadata.distribution(source.package).locate_file(source.path or "")))
        except metadata.PackageNotFoundError:
            raise InputError(
                f"Dataset '{name}' comes from the package {source.package}. Install it."
            ) from None
    else:
        path = Path(source.path or "")
    data = file_bytes(path)
    if entry.sha256 not in (None, digest := hashlib.sha256(data).hexdigest()):
        remedy = (
            f"Reinstall {source.package} at the version that the manifest was written for."
            if source.package
            else "Restore the file, or update the manifest if the change is meant."
        )
        raise InputError(
            f"Dataset '{name}': {path} has the wrong checksum. Its SHA-256 is {digest}, and the "
            f"manifest expects {entry.sha256}. {remedy}"
        )
    return path, data


def fetch_beside(name: str, url: str, file: str, checksum: str) -> tuple[Path, bytes]:
    """A file of the data package whose descriptor is at this URL."""
    if not re.fullmatch("sha256:[0-9a-f]{64}", checksum):
        raise InputError(
            f"Dataset '{name}': {url} gives no SHA-256 for {file}. Point the entry to that file."
        )
    path = _download(name, urljoin(url, quote(file)), checksum.removeprefix("sha256:"))
    return path, file_bytes(path)


def _download(name: str, url: str, sha256: str) -> Path:
    import pooch

    cache = cache_folder()
    file_name = Path(PurePosixPath(unquote(urlsplit(url).path)).name).name.lstrip(".") or name
    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel(logging.WARNING)
    try:
        return Path(
            pooch.retrieve(
                url,
                known_hash=f"sha256:{sha256}",
                fname=file_name,
                path=cache / sha256[:16],
                downloader=pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS),
            )
        )
    except OSError as error:
        raise ChromauditError(
            f"Dataset '{name}' could not be downloaded from {url} into {cache}: {error}. "
            "Check the address and the connection, or give the file as a path."
        ) from None
    except ValueError as error:
        raise InputError(
            f"Dataset '{name}': the download from {url} has the wrong checksum, and was not kept. "
            f"Check the manifest's sha256. ({error})"
        ) from None
    finally:
        logger.setLevel(level)
