"""Files and named datasets, read as tables, and tables written as Parquet."""

from .containers import register_loader
from .manifest import datasets
from .sources import Reading, load, read
from .writing import write_parquet

__all__ = ["Reading", "datasets", "load", "read", "register_loader", "write_parquet"]
