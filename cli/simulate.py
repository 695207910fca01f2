"""chromaudit simulate"""

from typing import TYPE_CHECKING, Annotated, Any

from ..core.errors import InputError
from .design import Layout
from .options import Seed, flag, option, share, with_groups
from .writing import Writer

if TYPE_CHECKING:
    import pandas as pd

PAIRS_EXAMPLE = "chromaudit simulate pairs --faults dv=2%,coordinate=1%"
STRIPS_EXAMPLE = "chromaudit simulate strips --centre blue --noise 0.2"
PASS_FAIL_EXAMPLE = "chromaudit simulate pass-fail --centre red --trials 50"
Truth = Annotated[str, option("NAME", "The formula that is taken for the truth.")]
Answers = Annotated[int, option("N", "Answers to each strip.")]
_Alpha = Annotated[float, option("SLOPE", "The slope of a logistic or probit curve.")]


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


@with_groups
def strips_command(
    *,
    layout: Layout,
    answers: Answers = 100,
    noise: Annotated[float, option("SD", "Printing noise on each coordinate.")] = 0.0,
    alpha: _Alpha = 2.0,
    formula: Truth = "cie94",
    seed: Seed = 0,
    writer: Writer,
) -> int:
    """Simulate the answers to strips."""
    from ..fitting import simulate_strips

    table = simulate_strips(
        answers=answers, noise=noise, alpha=alpha, formula=formula, seed=seed, **vars(layout)
    )
    return _save(table, table.attrs["kind"], table.attrs["provenance"]["simulated"], writer)


@with_groups
def pass_fail_command(
    *,
    layout: Layout,
    trials: Annotated[int, option("N", "Trials of each pair.")] = 100,
    link: Annotated[str, option("NAME", "gaussian, logistic or probit.")] = "gaussian",
    alpha: _Alpha = 2.0,
    false_alarm: Annotated[float, option("RATE", "Answers 'different' to no difference.")] = 0.0,
    lapse: Annotated[float, option("RATE", "Answers 'same' to a large difference.")] = 0.0,
    expected: Annotated[bool, flag("--expected", "Give rounded expected counts.")] = False,
    formula: Truth = "cie94",
    seed: Seed = 0,
    writer: Writer,
) -> int:
    """Simulate pass/fail counts."""
    from ..fitting import simulate_pass_fail

    table = simulate_pass_fail(
        trials=trials,
        link=link,
        alpha=alpha,
        false_alarm=false_alarm,
        lapse=lapse,
        expected=expected,
        formula=formula,
        seed=seed,
        **vars(layout),
    )
    return _save(table, "pass-fail", table.attrs["provenance"]["simulated"], writer)


def _save(table: "pd.DataFrame", kind: str, settings: dict[str, Any], writer: Writer) -> int:
    from ..analyses.simulated.text import Simulated

    result = Simulated.of(table, kind, settings)
    return writer.finish(result, writer.folder("simulated", [result.name]))
