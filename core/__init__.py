"""What every layer shares: errors, table schemas, registries and atomic writes."""

from .errors import ChromauditError, InputError

__all__ = ["ChromauditError", "InputError"]
