"""The version of the package and of the files that it writes."""

import platform
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from .errors import InputError
from .types import Stamp, SummaryStamp

FORMAT_VERSION = 1
_NUMERICAL_LIBRARIES = (
    *("numpy", "scipy", "pandas", "scikit-learn"),
    *("colour-science", "numba", "nutpie", "arviz"),
)


def package_version() -> str:
    return version("chromaudit")


def stamp() -> Stamp:
    return {"format_version": FORMAT_VERSION, "version": package_version()}


@cache
def _library_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in _NUMERICAL_LIBRARIES:
        with suppress(PackageNotFoundError):  # Some builds of a library go by another name.
            versions[name] = version(name)
    return versions


def summary_stamp() -> SummaryStamp:
    return {**stamp(), "libraries": dict(_library_versions())}


def require_readable(stamped: dict[str, Any], source: str) -> None:
    found = stamped.get("format_version")
    if not isinstance(found, int) or found > FORMAT_VERSION:
        raise InputError(
            f"{source} has format version {found}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade chromaudit."
        )
