"""The options of the audit that comes before a comparison or a fit."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from .options import Config, Viewing, flag, option

if TYPE_CHECKING:
    from ..audit import Settings

_PANEL = "Cleaning"


@dataclass(frozen=True)
class Cleaning:
    no_clean: Annotated[bool, flag("--no-clean", "Use every pair as it is.", _PANEL)] = False
    clean_with: Annotated[
        str | None, option("NAME", "The formula that cleaning uses. Default: ciede2000.", _PANEL)
    ] = None
    policy: Annotated[
        str | None,
        option("NAME", "calibrated (the default) drops errors only. fuzzy and both bias.", _PANEL),
    ] = None
    scale: Annotated[
        str | None,
        option("MODE", "auto (the default), global or per-subset: which share a scale.", _PANEL),
    ] = None
    config: Config = None

    def settings(self, viewing: Viewing) -> "Settings":
        from ..audit.settings import Settings, resolve

        return resolve(
            Settings.from_file(self.config) if self.config else None,
            formula=self.clean_with,
            policy=self.policy,
            scale=self.scale,
            viewing=viewing.given,
        )
