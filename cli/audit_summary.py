"""An audit's summary, for the terminal."""

from typing import Any

from ..core.errors import plural
from .output import print_table, say

LISTED_SUBSETS = 12


def print_summary(summary: dict[str, Any]) -> None:
    from ..reports.wording import figure, scaling

    step1, step2, cleaned = summary["step1"], summary["step2"], summary["cleaned"]
    subsets = summary["subsets"] if len(summary["subsets"]) > 1 else {}
    say(f"{plural(summary['pairs'], 'pair')}, {summary['formula_title']}, {scaling(summary)}\n")
    print_table(
        ["Subset", "Pairs", "STRESS", "MSE", "WSTRESS*", "Step 1", "Step 2", "Unscored", "Kept"],
        (
            [
                name,
                f"{each['pairs']:,}",
                figure(each["stress"]),
                figure(each["mse"], 3),
                figure(each["step2"]["wstress"]),
                f"{each['step1']['removed']:,}",
                f"{each['step2']['below_threshold']:,}",
                f"{each['step2']['unscored']:,}",
                f"{each['cleaned']['kept']:,}",
            ]
            for name, each in [*list(subsets.items())[:LISTED_SUBSETS], ("All", summary)]
        ),
    )
    say("* of the scored pairs, weighted by consistency")
    if len(subsets) > LISTED_SUBSETS:
        say(f"summary.json has all {len(subsets):,} subsets.")

    across = f", {step1['cross_subset']['couples']:,} across subsets" if subsets else ""
    alone = step1["no_neighbours"]
    say(
        f"\nStep 1  removed {plural(step1['removed'], 'pair')} from "
        f"{plural(step1['couples'], 'inconsistent couple')}{across}\n"
        f"        rule 1.1: {plural(step1['rule_1_1'], 'couple')}, "
        f"{plural(alone['rule_1_1'], 'pair')} with no neighbour\n"
        f"        rule 1.2: {plural(step1['rule_1_2'], 'couple')}, "
        f"{plural(alone['rule_1_2'], 'pair')} with no neighbour\n"
        f"Step 2  dropped {step2['below_threshold']:,} of {plural(step2['scored'], 'scored pair')}"
        f" for a consistency below {summary['settings']['step2']['threshold']:g}\n"
        f"Kept    {plural(cleaned['kept'], 'pair')} ({cleaned['dropped_share']:.1%} dropped), "
        f"with STRESS {figure(cleaned['stress'])}"
    )
    if cleaned["dropped"]:
        say(f"        trimming as many largest residuals gives {figure(cleaned['trimmed_stress'])}")
    say()
