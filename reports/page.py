"""One HTML file that needs nothing else: its styles, scripts and charts are all inside it."""

from typing import Any

import altair as alt
import jinja2
import vl_convert

from ..core.errors import plural
from . import wording


def render(template: str, charts: dict[str, dict[str, Any]], **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__ or "", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "figure": wording.figure,
        "count": "{:,}".format,
        "share": "{:.1%}".format,
        "plural": plural,
    }
    version = "_".join(alt.SCHEMA_VERSION.split(".")[:2])
    if version.removeprefix("v").replace("_", ".") not in vl_convert.get_vegalite_versions():
        version = vl_convert.get_vegalite_versions()[-1]
    bundle = vl_convert.javascript_bundle(None, vl_version=version)  # type: ignore[arg-type]
    return environment.get_template(template).render(
        charts=charts, vega=bundle.replace("</script", "<\\/script"), wording=wording, **values
    )
