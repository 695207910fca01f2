"""The chart library for a page, and figures as files for a paper.

The renderer is native code that aborts its process when it fails, so it is given one of its own.
"""

import json
import re
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ..core.atomic import atomic_file
from ..core.errors import ChromauditError
from ..core.types import Json
from ..loaders.manifest import cache_folder
from .document import Figure, slug, unused

# One column, one and a half, and the full width of a usual two-column journal page.
COLUMN_MM, COLUMN_AND_A_HALF_MM, PAGE_MM = 85, 130, 175
_LARGE_SQUARE = 350
"""A square figure higher than this on the page, in pixels, has too much detail for one column."""
_FIRST_WIDTH = 300
_bundling = threading.Lock()
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class DrawingError(ChromauditError):
    """The renderer failed."""


def _render(request: Json, count: int) -> list[bytes]:
    program = [sys.executable, "-P", str(Path(__file__).with_name("renderer.py"))]
    text = json.dumps(request)
    with tempfile.TemporaryDirectory(prefix="chromaudit-") as folder:
        run = subprocess.run(program, input=text.encode(), capture_output=True, cwd=folder)
        if run.returncode == 0:
            return [Path(folder, str(number)).read_bytes() for number in range(count)]
    if run.returncode == 1:
        last_line = run.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise DrawingError(f"the chart renderer failed ({last_line[:200]})")
    raise DrawingError(
        "the chart renderer crashed, as it does under a limit on virtual memory (ulimit -v)"
    )


def chart_library() -> str:
    """Vega, as one script. Bundling it takes a second, so it is kept where that is possible."""
    with _bundling:
        return _chart_library()


@cache
def _chart_library() -> str:
    path = cache_folder() / f"vega-{version('vl-convert-python')}-{version('altair')}.js"
    with suppress(OSError):
        return path.read_text(encoding="utf-8")
    bundle = _render({}, 1)[0].decode().replace("</script", "<\\/script")
    with suppress(OSError), atomic_file(path) as partial:
        partial.write_text(bundle, encoding="utf-8")
    return bundle


@contextmanager
def bundling_meanwhile() -> Iterator[None]:
    """Make the chart library beside the work in this block. A failure shows when it is needed."""
    with ThreadPoolExecutor(1) as beside:
        beside.submit(chart_library)
        yield


def with_printable_text(value: Any) -> Any:
    """Show the characters that XML forbids by their escapes, so that labels stay distinct."""
    if isinstance(value, str):
        return _NOT_IN_XML.sub(lambda match: ascii(match[0])[1:-1], value)
    if isinstance(value, dict):
        return {key: with_printable_text(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [with_printable_text(item) for item in value]
    return value


def datasets_of(spec: Json, shared: Mapping[str, list[Json]]) -> dict[str, list[Json]]:
    """Those of a page's shared tables that one chart draws."""
    text = json.dumps({key: value for key, value in spec.items() if key != "datasets"})
    return {name: rows for name, rows in shared.items() if json.dumps({"name": name}) in text}


def export_figures(
    figures: Iterable[Figure], shared: Mapping[str, list[Json]], form: str
) -> dict[str, bytes]:
    """Draw figures as SVG, PDF or PNG at a journal's widths, by the names of their files."""
    from .style import specification  # It imports Altair, for which the bundling need not wait.

    requests: dict[str, Json] = {}
    for figure in figures:
        spec = specification(figure)
        if spec.get("width") == "container":
            spec["width"] = _FIRST_WIDTH
        spec["datasets"] = spec.get("datasets", {}) | datasets_of(spec, shared)
        requests[unused(slug(figure.name), requests)] = {
            "spec": with_printable_text(spec),
            "widths_mm": _widths_mm(figure),
            "is_square": figure.shape == "square",
        }
    drawings = _render({"figures": list(requests.values()), "form": form}, len(requests))
    names = [f"figure-{name}.{form}" for name in requests]
    return dict(zip(names, drawings, strict=True))


def _widths_mm(figure: Figure) -> list[int]:
    if figure.shape == "panels":
        return [COLUMN_MM, COLUMN_AND_A_HALF_MM, PAGE_MM]
    if figure.shape in ("wide", "grid"):
        return [PAGE_MM]
    if figure.shape == "square" and figure.height > _LARGE_SQUARE:
        return [COLUMN_AND_A_HALF_MM, PAGE_MM]
    return [COLUMN_MM, COLUMN_AND_A_HALF_MM, PAGE_MM]
