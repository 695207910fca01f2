"""Files and named datasets, read as tables, and tables written as Parquet."""

from .manifest import datasets
from .sources import Reading, load, read
from .writing import write_parquet

__all__ = ["Reading", "datasets", "load", "read", "write_parquet"]
