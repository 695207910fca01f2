"""What every layer shares: errors, table schemas, registries and atomic writes."""

from .errors import ChromauditError, InputError, PluginError

__all__ = ["ChromauditError", "InputError", "PluginError"]
