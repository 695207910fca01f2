"""chromaudit plugins"""

from typing import TYPE_CHECKING, Any

from ..core.errors import PluginError
from .options import AsJson
from .output import print_json, print_line, print_message, print_table

if TYPE_CHECKING:
    from ..core.registry import Plugins

EXAMPLE = "chromaudit plugins --json"


def command(*, as_json: AsJson = False) -> int:
    """List the formulas, loaders and checks: the built-in ones, and those of plugins."""
    from ..audit.checks import CHECKS
    from ..colorimetry.formulas import FORMULAS
    from ..loaders.containers import LOADERS

    registries: list[Plugins[Any]] = [FORMULAS, LOADERS, CHECKS]
    listed = {f"{each.noun}s": [_entry(each, name) for name in each.names] for each in registries}
    for each in registries:
        for entry in each.offered:
            if entry.name.lower() in each.built_in:
                print_message(
                    f"Warning: {entry.value} is ignored, because '{entry.name}' is built in."
                )
    if as_json:
        print_json(listed)
        return 0
    for kind, entries in listed.items():
        rows = [[e["name"], e["origin"], e["error"] or e["description"]] for e in entries]
        print_table([kind.capitalize(), "From", "Description"], rows, left=3)
        print_line()
    return 0


def _entry(registry: "Plugins[Any]", name: str) -> dict[str, Any]:
    entry: dict[str, Any] = {"name": name, "origin": registry.origin(name), "error": None}
    try:
        item = registry.get(name)
    except PluginError as error:
        return entry | {"description": "", "error": str(error)}
    if registry.noun != "formula":
        return entry | {"description": item.description}
    values = ", ".join(f"{key}={value:g}" for key, value in item.values.items())
    return entry | {"description": f"{item.title}; {values}", "parameters": item.values}
