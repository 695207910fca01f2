"""The options that settle where work runs."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from ..core.errors import InputError
from .options import WORKING, option
from .output import shown_progress

if TYPE_CHECKING:
    from ..core.types import Progress


@dataclass(frozen=True)
class Workers:
    jobs: Annotated[
        int | None, option("N", "Cores to use. Default: all of them.", WORKING, min=1)
    ] = None
    scheduler: Annotated[
        str | None, option("ADDRESS", "Send independent runs to this Dask scheduler.", WORKING)
    ] = None

    @contextmanager
    def limited(self) -> Iterator[None]:
        """Hold reading and writing, which run on Arrow's threads, to the same number."""
        import pyarrow as pa

        from ..core.parallel import workers

        before = pa.cpu_count()
        pa.set_cpu_count(workers(self.jobs))
        try:
            yield
        finally:
            pa.set_cpu_count(before)

    @contextmanager
    def running(self, sources: Sequence[str] = ()) -> "Iterator[Progress]":
        """Show progress, and name the sources in any complaint about their content."""
        from ..core.parallel import cluster

        with cluster(self.scheduler), shown_progress() as progress:
            try:
                yield progress
            except InputError as error:
                if not sources:
                    raise
                raise InputError(f"{', '.join(sources)}: {error}", error.problems) from None
