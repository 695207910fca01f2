"""Writing files so that an interrupted run leaves the old result or the new one."""

import shutil
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from .errors import InputError


def require_writable(targets: Iterable[Path], inputs: Iterable[Path], overwrite: bool) -> None:
    """Refuse to replace an input at all, or an earlier result unless asked."""
    sources = [path for path in inputs if path.exists()]
    for target in targets:
        folder = next(parent for parent in target.absolute().parents if parent.exists())
        if not folder.is_dir():
            raise InputError(f"{folder} is a file, not a folder. Choose another place to write.")
        if not target.exists():
            continue
        if any(target.samefile(source) for source in sources):
            raise InputError(
                f"{target} is an input of this run, and inputs are never replaced. "
                "Choose another place to write."
            )
        if target.is_dir():
            raise InputError(f"{target} is a folder. Choose another place to write.")
        if not overwrite:
            raise InputError(
                f"{target} already exists. Choose another place to write, "
                "or pass --overwrite to replace it."
            )


def _partial_name() -> str:
    return f".chromaudit-{uuid.uuid4().hex[:12]}.partial"


@contextmanager
def atomic_file(target: Path) -> Iterator[Path]:
    """Give a path to write; it takes the name ``target`` when the block succeeds."""
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(_partial_name())
    try:
        yield partial
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def atomic_folder(target: Path, names: Sequence[str]) -> Iterator[Path]:
    """Give a folder to fill; its files appear in ``target`` when the block succeeds.

    ``names`` are all the files that such a result can hold. A new folder appears in one rename.
    In an existing folder those files are replaced and any others are left alone; there the last
    name leaves first and arrives last, so its presence always marks a whole result.
    """
    existing = target.is_dir()
    stage = (target if existing else target.parent) / _partial_name()
    try:
        stage.mkdir(parents=True)
        yield stage
        if existing:
            _swap_files(stage, target, names)
        else:
            stage.rename(target)
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def _swap_files(stage: Path, target: Path, names: Sequence[str]) -> None:
    old = stage / "old"
    old.mkdir()
    moves = [(target / name, old / name) for name in reversed(names) if (target / name).exists()]
    moves += [(stage / name, target / name) for name in names if (stage / name).exists()]
    started = []
    try:
        for source, destination in moves:
            started.append((source, destination))
            source.rename(destination)
    except BaseException:
        for source, destination in reversed(started):
            if destination.exists():
                destination.rename(source)
        raise
