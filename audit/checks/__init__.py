"""The checks that an audit can run, in the order in which they run."""

from ...core.registry import Registry
from . import fuzzy

CHECKS = Registry("check", {"fuzzy": fuzzy.CHECK})

__all__: list[str] = []
