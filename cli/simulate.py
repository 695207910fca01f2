"""chromaudit simulate"""

from typing import TYPE_CHECKING, Annotated, Any

from ..core.errors import InputError
from .options import Seed, option, share, with_groups
from .writing import Writer

if TYPE_CHECKING:
    import pandas as pd

PAIRS_EXAMPLE = "chromaudit simulate pairs --faults dv=2%,coordinate=1%"


@with_groups
def pairs_command(
    *,
    pairs: Annotated[int, option("N", "How many pairs.")] = 2000,
    centres: Annotated[
        int | None, option("N", "Colour centres. Default: one in 50; 0 scatters the pairs.")
    ] = None,
    noise: Annotated[float, option("SD", "The error of log dv.")] = 0.15,
    tails: Annotated[
        float | None, option("DF", "Give the error Student's tails. Default: normal.")
    ] = None,
    faults: Annotated[
        str, option("LIST", "Shares to plant of dv, coordinate, decimal and sign.")
    ] = "",
    seed: Seed = 0,
    writer: Writer,
) -> int:
    """Simulate pairs. The column true_dv holds the truth, and fault names each planted fault."""
    from ..audit import simulate_pairs

    items = [item.partition("=") for item in faults.split(",") if item.strip()]
    if not all(equals for _, equals, _ in items):
        raise InputError("Give --faults as names with shares, such as dv=2%,coordinate=1%.")
    shares = {name.strip(): float(share(text, "--faults")) for name, _, text in items}
    settings: dict[str, Any] = {"pairs": pairs, "centres": centres, "noise": noise, "tails": tails}
    settings |= {"faults": shares, "seed": seed}
    return _save(simulate_pairs(**settings), "pairs", settings, writer)


def _save(table: "pd.DataFrame", kind: str, settings: dict[str, Any], writer: Writer) -> int:
    from ..reports.simulated_text import Simulated

    result = Simulated.of(table, kind, settings)
    return writer.finish(result, writer.folder("simulated", [result.name]))
