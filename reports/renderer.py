"""Drawing charts, as a program of its own: see ``drawing``, which runs it.

It imports nothing of chromaudit, so that it starts quickly. It reads one request as JSON from its
standard input, and writes files into its working folder.
"""

import json
import re
import sys
from pathlib import Path
from typing import Any

import altair
import vl_convert

_MM_PER_INCH, _PIXELS_PER_INCH, _POINTS_PER_INCH, _PNG_PPI = 25.4, 96, 72, 300
_NARROWEST_PLOT = 120
# Labels are 11 pixels, or 8.25 points. Shrunk further than this they would fall below 7 points.
_MOST_SHRINKING = 0.85
_SIZE = re.compile(r'width="([\d.]+)" height="([\d.]+)"')


def vega_lite_version(wanted: str) -> Any:
    known = vl_convert.get_vegalite_versions()
    return wanted if wanted in known else known[-1]


def svg_of(spec: dict[str, Any], version: str) -> str:
    return vl_convert.vegalite_to_svg(
        spec, vl_version=vega_lite_version(version), allowed_base_urls=[]
    )


def size_of(svg: str) -> tuple[float, float]:
    width, height = _SIZE.findall(svg)[0]
    return float(width), float(height)


def fitted(figure: dict[str, Any], version: str) -> tuple[str, float]:
    """Draw at the first of the widths that its labels fit. Give the SVG and that width in mm."""
    spec = figure["spec"]
    svg = svg_of(spec, version)
    margins = size_of(svg)[0] - spec.get("width", 0)
    for width_mm in figure["widths_mm"]:
        pixels = width_mm / _MM_PER_INCH * _PIXELS_PER_INCH
        if "width" in spec:
            plot = max(round(pixels - margins), _NARROWEST_PLOT)
            height = plot if figure["is_square"] else spec["height"]
            svg = svg_of(spec | {"width": plot, "height": height}, version)
        if pixels / size_of(svg)[0] >= _MOST_SHRINKING:
            break
    return svg, width_mm


def converted(svg: str, width_mm: float, form: str) -> bytes:
    width, height = size_of(svg)
    if form == "svg":
        size = f'width="{width_mm:g}mm" height="{width_mm * height / width:.2f}mm"'
        return _SIZE.sub(size, svg, count=1).encode()
    # The converters take a pixel for a point.
    points = width_mm / _MM_PER_INCH * _POINTS_PER_INCH
    size = f'width="{points:.2f}" height="{points * height / width:.2f}"'
    svg = _SIZE.sub(size, svg, count=1)
    return vl_convert.svg_to_pdf(svg) if form == "pdf" else vl_convert.svg_to_png(svg, ppi=_PNG_PPI)


def main() -> None:
    request = json.load(sys.stdin)
    version = ".".join(altair.SCHEMA_VERSION.removeprefix("v").split(".")[:2])
    if "figures" not in request:
        bundle = vl_convert.javascript_bundle(None, vl_version=vega_lite_version(version))  # type: ignore[arg-type]
        Path("0").write_bytes(bundle.encode())
    for number, figure in enumerate(request.get("figures", [])):
        svg, width_mm = fitted(figure, version)
        Path(str(number)).write_bytes(converted(svg, width_mm, request["form"]))


if __name__ == "__main__":
    main()
