"""The version of the package and of the files that it writes."""

from importlib.metadata import version

FORMAT_VERSION = 1


def package_version() -> str:
    return version("chromaudit")
