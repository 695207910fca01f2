"""The version of the package and of the files that it writes."""

from importlib.metadata import version
from typing import Any

from .errors import InputError
from .types import Stamp

FORMAT_VERSION = 1


def package_version() -> str:
    return version("chromaudit")


def stamp() -> Stamp:
    return {"format_version": FORMAT_VERSION, "version": package_version()}


def require_readable(stamped: dict[str, Any], source: str) -> None:
    found = stamped.get("format_version")
    if not isinstance(found, int) or found > FORMAT_VERSION:
        raise InputError(
            f"{source} has format version {found}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade chromaudit."
        )
