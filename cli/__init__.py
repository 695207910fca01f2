"""The command line. Numeric libraries are imported inside the commands, so --help is quick."""

from .app import main

__all__ = ["main"]
