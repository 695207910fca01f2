"""What an analysis declares, so that it has a command, and if it likes a task in the service.

Beside this declaration in its ``__init__.py``, its folder has ``text.py`` and ``report.py``, whose
interface is in ``reports/kind.py``.
"""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from pydantic import AfterValidator

from ..audit.parameters import Scale
from ..audit.settings import Policy, Settings, resolve
from ..colorimetry.conditions import Viewing
from ..core.analyses import declaration_of
from ..core.settings import Frozen, Option, exact_share
from ..core.types import Json, Progress
from ..loaders.options import ColourOptions, TableOptions
from ..reports.kind import Result


class Flags(Frozen):
    """Options that only the command has, for they name files or set the exit status."""

    def arguments(self, given: Json, inputs: list[Path]) -> Json:
        """The function's keywords, from the settings given. Add any file read to ``inputs``."""
        return given

    def failure(self, result: Any, skipped_rows: int) -> str | None:
        """Why the command should exit with 1, though its work is done."""
        return None


@dataclass(frozen=True)
class Task:
    """How the service offers an analysis."""

    collection: str
    """Its name in the routes."""
    title: str
    purpose: str
    """One sentence for the page: what goes in, and what comes out."""
    first_settings: tuple[str, ...] = ()
    """Those that the page shows at once. The others are folded away."""
    uploads: Mapping[str, str] = field(default_factory=dict)
    """The flags or settings that may be given as a file, of which one is needed. Each has its
    control's label, if a value can also be typed."""
    example: str = "pairs"
    """The example workbook, or the published dataset, that the page offers for it."""
    download: tuple[str, str] | None = None
    """The file that most users come for, and the words on its button."""
    gives_threshold: str | None = None
    """Its file by which batches can be judged."""


@dataclass(frozen=True)
class Analysis:
    function: Callable[..., Result]
    """It takes ``table`` if it reads data, each setting by name, and ``jobs``, ``progress`` and
    an audit's ``settings`` if it has a use for them."""
    settings: type[Frozen]
    example: str
    """What follows the command's name in its help."""
    tables: tuple[str, ...] = ()
    """The kinds of table that it reads, the usual one first. Empty for whichever the file holds."""
    reading: type[TableOptions] = ColourOptions
    flags: type[Flags] = Flags
    subject: str | Callable[[Any], str] = "data"
    """Where there is no source, the first part of the folder's name, or a function of the result
    that gives it. Only a name lets the folder be checked before the work."""
    task: Task | None = None
    of_several: Callable[..., Result] | None = None
    """What the command calls for several sources, in place of joining them as subsets. It takes
    their tables by name, and ``pooled``, the joined table where there can be one."""

    def takes(self, argument: str) -> bool:
        return argument in inspect.signature(self.function).parameters

    @property
    def reads_data(self) -> bool:
        return self.takes("table")

    def reading_for(self, settings: Json) -> Json:
        """The reading options that the settings imply: groups must not be averaged together."""
        return {"condition": settings["by"]} if settings.get("by") else {}

    def run(
        self, table: pd.DataFrame | None, arguments: Json, jobs: int | None, progress: Progress
    ) -> Result:
        offered = {"table": table, "jobs": jobs, "progress": progress}
        return self.function(**{k: v for k, v in offered.items() if self.takes(k)}, **arguments)


def analysis_of(command: str) -> Analysis:
    analysis: Analysis = declaration_of(command)
    return analysis


# --- Flags that several commands share.


def _a_share(text: str) -> str:
    exact_share(text)
    return text


Share = Annotated[str, AfterValidator(_a_share)]
"""Kept as it was typed, for the message that quotes it."""
ConfigFile = Annotated[
    Path | None, Option("Audit settings in TOML or YAML. Flags win.", panel="Cleaning")
]


def audit_settings(config: Path | None, **given: Any) -> Settings:
    return resolve(Settings.from_file(config) if config else None, **given)


class ViewingFlags(Flags):
    viewing: Viewing = Viewing()

    def arguments(self, given: Json, inputs: list[Path]) -> Json:
        return given | {"settings": Settings(viewing=self.viewing)}


class CleaningFlags(ViewingFlags):
    """Those of the audit that comes before a comparison or a fit."""

    clean_with: Annotated[
        str | None,
        Option(
            "The formula that cleaning uses. By default CIEDE2000.", "FORMULA", panel="Cleaning"
        ),
    ] = None
    policy: Policy | None = None
    scale: Scale = "auto"
    config: ConfigFile = None

    def arguments(self, given: Json, inputs: list[Path]) -> Json:
        settings = audit_settings(
            self.config,
            formula=self.clean_with,
            policy=self.policy,
            scale=self.scale if "scale" in self.model_fields_set else None,
            viewing=self.viewing.model_dump(exclude_none=True),
        )
        return given | {"settings": settings}
