"""chromaudit audits datasets of perceived colour differences, and fits models to them.

Each subpackage is imported when it is first used.

Examples
--------
>>> import chromaudit
>>> chromaudit.audit.audit(chromaudit.loaders.load("witt")).summary["doubts"]["errors"]
2
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import audit, colorimetry, core, fitting, loaders, reports, uncertainty

    __version__: str

__all__ = [
    "__version__",
    "audit",
    "colorimetry",
    "core",
    "fitting",
    "loaders",
    "reports",
    "uncertainty",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module(".core.version", __name__).package_version()
    if name in __all__:
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
