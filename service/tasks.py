"""The analyses that the service offers, and what each accepts.

Settings hold formulas by name alone, and reading options no paths, so a request can name no file.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import pandas as pd
from pydantic import create_model

from ..analyses.base import Analysis, Task, analysis_of
from ..audit import Settings
from ..core.analyses import ANALYSES
from ..core.settings import Frozen, Setting, settings_of
from ..core.types import Json, Progress
from ..reports.kind import Result


@dataclass(frozen=True)
class Offer:
    analysis: Analysis
    task: Task

    @property
    def _is_the_audit(self) -> bool:
        return self.analysis.settings is Settings

    @cached_property
    def settings(self) -> type[Frozen]:
        """The analysis's own, and under the key ``audit`` those of an audit that prepares it."""
        own = self.analysis.settings
        if self._is_the_audit or not self.analysis.takes("settings"):
            return own
        return create_model(own.__name__, __base__=own, audit=(Settings, Settings()))

    @property
    def uploads(self) -> list[Setting]:
        """The files that it takes beside the data. Their paths join its settings."""
        declared = [*settings_of(self.analysis.flags), *settings_of(self.analysis.settings)]
        return [replace(k, types=(Path,)) for k in declared if k.name in self.task.uploads]

    def run(self, table: pd.DataFrame, given: Json, progress: Progress) -> Result:
        """``given`` has only those settings that the request gave."""
        if self._is_the_audit:
            given = {"audit": given}
        arguments = {"settings" if name == "audit" else name: v for name, v in given.items()}
        return self.analysis.run(table, arguments, 1, progress)


TASKS = {
    name: Offer(analysis, analysis.task)
    for name in ANALYSES
    if (analysis := analysis_of(name)).task
}
COLLECTIONS = {kind: each.task.collection for kind, each in TASKS.items()} | {"preview": "previews"}
"""The name of each kind of job in the routes."""
