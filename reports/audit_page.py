"""The HTML report of an audit."""

from ..audit import AuditResult
from .audit_charts import POINTS_OF_A_STATUS, audit_charts, drawn_rows
from .page import render
from .wording import source_name

LISTED_PAIRS = 200
LISTED_SUBSETS = 100


def audit_page(result: AuditResult) -> str:
    summary, pairs = result.summary, result.pairs
    dropped = pairs[~pairs["kept"]]
    furthest = (dropped["dv_scaled"] - dropped["de"]).abs().to_numpy().argsort()[::-1]
    names = [source_name(record) for record in summary["inputs"] if "role" not in record]
    if len(names) > 3:
        names = list(summary["subsets"])
    return render(
        "audit.html",
        audit_charts(result),
        title=", ".join(names[:6]) + ", ..." * (len(names) > 6) or "a table of pairs",
        summary=summary,
        subsets=list(summary["subsets"].items())[:LISTED_SUBSETS],
        dropped=dropped.iloc[furthest[:LISTED_PAIRS]].to_dict("records"),
        drawn=len(drawn_rows(pairs)),
        points_of_a_status=POINTS_OF_A_STATUS,
    )
