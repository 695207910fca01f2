"""The command line. Only the command that is run is imported, so each starts quickly."""

from .app import main

__all__ = ["main"]
