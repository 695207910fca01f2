"""A simulated table, as files that say what it is."""

from dataclasses import dataclass

import pandas as pd

from ...core.advice import advised_command, result_file
from ...core.types import Json, Summary
from ...core.version import summary_stamp
from ...core.wording import plural
from ...reports.document import Action, Opening
from ...reports.kind import Content

FILES = tuple(
    f"{name}.{form}" for name in ("pairs", "strips", "pass-fail") for form in ("csv", "parquet")
)


class SimulatedSummary(Summary):
    table: str
    rows: int
    file: str
    settings: Json


@dataclass(frozen=True, eq=False)
class Simulated:
    table: pd.DataFrame
    name: str
    summary: SimulatedSummary

    @classmethod
    def of(cls, table: pd.DataFrame, kind: str, settings: Json) -> "Simulated":
        name = "strips" if kind.startswith("strips") else kind
        summary: SimulatedSummary = {
            **summary_stamp(),
            "kind": "simulated",
            "table": kind,
            "rows": len(table),
            "file": f"{name}.csv",
            "settings": settings,
            "inputs": [],
            "assumed": [],
            "notices": [],
            "warnings": [],
        }
        table.attrs = {"kind": kind, "provenance": {"simulated": settings}}
        return cls(table, name, summary)


def files(result: Simulated) -> dict[str, Content]:
    return {f"{result.name}.{form}": result.table for form in ("csv", "parquet")}


def sheets(result: Simulated) -> dict[str, pd.DataFrame]:
    return {"Simulated": result.table}


def opening(result: Simulated) -> Opening:
    rows, file = plural(len(result.table), "simulated row"), result_file(f"{result.name}.csv")
    answer = f"{rows} of {result.name}, in {result.name}.csv and {result.name}.parquet."
    command = "audit" if result.name == "pairs" else "fit"
    action = Action(f"Try {command} on them.", command=advised_command(command, source=file))
    return Opening([answer], [action])


def brief(result: Simulated) -> list[str]:
    return []
