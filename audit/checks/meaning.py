"""A dv that is no difference: one that falls with ΔE, is unrelated, binary, constant or offset."""

from .base import Check, Context, Outcome, Stage
from .findings import findings


def run(context: Context) -> Outcome:
    return Outcome(
        [
            findings(
                context.data,
                misfit.kind,
                "note" if misfit.kind == "dv_constant" else "warning",
                [misfit.message],
                subset=misfit.subset,
                value=misfit.value,
            )
            for misfit in context.misfits
        ]
    )


CHECK = Check("Whether dv is a difference at all.", run, Stage.RECORDS)
