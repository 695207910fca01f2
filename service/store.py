"""The jobs, in SQLite, and their folders. What has been accepted survives any crash."""

import json
import os
import shutil
import sqlite3
import threading
import uuid
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from ..core.errors import ChromauditError
from ..core.types import Json
from ..core.version import FORMAT_VERSION, require_readable
from .config import server_option
from .schemas import Failure

# A worker may be killed by chance once. A job may be what brings the whole machine down.
MOST_CRASHES, MOST_ATTEMPTS = 2, 6
_OPEN = "status IN ('queued', 'running')"
_SCHEMA = f"""
BEGIN;
CREATE TABLE jobs (
    number INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, kind TEXT NOT NULL,
    request TEXT NOT NULL, status TEXT NOT NULL DEFAULT 'queued', created TEXT NOT NULL,
    finished TEXT, error TEXT,
    attempts INTEGER NOT NULL DEFAULT 0, crashes INTEGER NOT NULL DEFAULT 0
);
CREATE INDEX by_status ON jobs (status, number);
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""


def _time(hours_ago: float = 0) -> str:
    return (datetime.now(UTC) - timedelta(hours=hours_ago)).strftime("%Y-%m-%dT%H:%M:%SZ")


def _marks(values: Sequence[object]) -> str:
    return ", ".join("?" for _ in values)


def _flush(*paths: Path) -> None:
    for path in paths:
        if os.name == "posix" or path.is_file():
            descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


def _move(source: Path, target: Path) -> None:
    _flush(*source.rglob("*"), source)
    source.rename(target)
    _flush(target.parent)


class Store:
    """One server at a time holds a data folder. Its threads may all use the store."""

    def __init__(self, folder: Path) -> None:
        self._root, self._local = folder.absolute(), threading.local()
        self._scratch = self._root / "unfinished-jobs"
        self._writing = threading.RLock()
        # What has happened to jobs that a full disk did not let us record: how each one failed,
        # or None where it was deleted. Readers see it at once, and catch_up writes it later.
        self._unrecorded: dict[str, Json | None] = {}
        self._root.mkdir(mode=0o700, parents=True, exist_ok=True)
        # The system releases this lock however the process ends.
        self._lock = sqlite3.connect(
            self._root / "server.lock", timeout=0.5, check_same_thread=False
        )
        try:
            self._lock.execute("BEGIN EXCLUSIVE")
            self._open()
        except (sqlite3.Error, ChromauditError) as error:
            self.close()
            if isinstance(error, ChromauditError):
                raise
            cause = "another server is using it" if "locked" in str(error) else error
            raise ChromauditError(
                f"Cannot open the jobs in {folder}: {cause}. "
                f"Choose another {server_option('data_dir')}."
            ) from None

    def _open(self) -> None:
        if version := self._rows("PRAGMA user_version")[0]["user_version"]:
            require_readable({"format_version": version}, str(self._root / "jobs.sqlite"))
        else:
            self._rows("PRAGMA journal_mode = WAL")
            self._local.connection.executescript(_SCHEMA)
        shutil.rmtree(self._scratch, ignore_errors=True)
        for each in (self._scratch, self._root / "jobs"):
            each.mkdir(exist_ok=True)
        for job in self._rows("SELECT id FROM jobs"):
            if not (self._root / "jobs" / job["id"]).exists():  # Its deletion was cut short.
                self.delete(job["id"])
        for job in self._rows("SELECT * FROM jobs WHERE status = 'running'"):
            if job["attempts"] >= MOST_ATTEMPTS:
                text = f"The server went down {job['attempts']} times while this job ran."
                self.fail(job["id"], Failure(code="crash", message=text))
        self._write("UPDATE jobs SET status = 'queued' WHERE status = 'running'")

    def close(self) -> None:
        self._lock.close()

    def _rows(self, sql: str, *values: Any) -> list[Json]:
        if not hasattr(self._local, "connection"):
            path = self._root / "jobs.sqlite"
            self._local.connection = sqlite3.connect(path, timeout=30, isolation_level=None)
            self._local.connection.row_factory = sqlite3.Row
            self._local.connection.execute("PRAGMA synchronous = FULL")
        rows = [dict(row) for row in self._local.connection.execute(sql, values)]
        for row in rows:
            row.update({key: json.loads(row[key]) for key in ("request", "error") if row.get(key)})
        return rows

    def _write(self, sql: str, *values: Any) -> list[Json]:
        with self._writing:
            return self._rows(sql, *values)

    def scratch(self) -> Path:
        """A name for a folder of work that a restart may throw away."""
        return self._scratch / uuid.uuid4().hex

    def inputs(self, job: str) -> Path:
        return self._root / "jobs" / job / "input"

    def results(self, job: str) -> Path:
        return self._root / "jobs" / job / "result"

    def add(self, kind: str, request: Json, uploads: Path, most_open: int) -> Json | None:
        """Take over the folder of ``uploads``. None where the queue is full."""
        job = uuid.uuid4().hex
        folder = self.inputs(job).parent
        folder.mkdir()
        added: list[Json] = []
        try:
            _move(uploads, self.inputs(job))
            _flush(folder.parent)
            added = self._write(
                "INSERT INTO jobs (id, kind, request, created) SELECT ?, ?, ?, ? "
                f"WHERE (SELECT count(*) FROM jobs WHERE {_OPEN}) < ? RETURNING *",
                job,
                kind,
                json.dumps(request),
                _time(),
                most_open,
            )
        finally:
            if not added:
                shutil.rmtree(folder, ignore_errors=True)
        return added[0] if added else None

    def _as_they_stand(self, jobs: list[Json]) -> list[Json]:
        endings = [(job, self._unrecorded.get(job["id"], {})) for job in jobs]
        return [job | ending for job, ending in endings if ending is not None]

    def get(self, job: str) -> Json | None:
        rows = self._rows("SELECT * FROM jobs WHERE id = ?", job)
        return next(iter(self._as_they_stand(rows)), None)

    def page(self, kinds: Sequence[str], limit: int, offset: int) -> tuple[list[Json], int]:
        """The newest first, and how many there are."""
        deleted = [job for job, ending in self._unrecorded.copy().items() if ending is None]
        of_kinds = f"FROM jobs WHERE kind IN ({_marks(kinds)}) AND id NOT IN ({_marks(deleted)})"
        order = "ORDER BY number DESC LIMIT ? OFFSET ?"
        jobs = self._rows(f"SELECT * {of_kinds} {order}", *kinds, *deleted, limit, offset)
        total = self._rows(f"SELECT count(*) AS total {of_kinds}", *kinds, *deleted)[0]["total"]
        return self._as_they_stand(jobs), total

    def claim(self, only_previews: bool) -> Json | None:
        claimed = self._write(
            "UPDATE jobs SET status = 'running', attempts = attempts + 1 WHERE number = (SELECT "
            "min(number) FROM jobs WHERE status = 'queued' AND (kind = 'preview') = ?) RETURNING *",
            only_previews,
        )
        return next(iter(claimed), None)

    def is_running(self, job: str) -> bool:
        row = self.get(job)
        return row is not None and row["status"] == "running"

    def finish(self, job: str, results: Path) -> None:
        with self._writing:
            if self.is_running(job):
                shutil.rmtree(self.results(job), ignore_errors=True)
                _move(results, self.results(job))
                done = "UPDATE jobs SET status = 'done', finished = ? WHERE id = ?"
                self._write(done, _time(), job)

    def fail(self, job: str, failure: Failure) -> bool:
        """False where the job has already ended."""
        with self._writing:
            row = self.get(job)
            if row is None or row["status"] not in ("queued", "running"):
                return False
            ending = {"status": "failed", "finished": _time(), "error": failure.model_dump()}
            self._unrecorded[job] = ending
            shutil.rmtree(self.results(job), ignore_errors=True)
            with suppress(sqlite3.OperationalError):
                self.catch_up()
        return True

    def catch_up(self) -> None:
        """Record the failures and deletions that are still only in memory."""
        with self._writing:
            for job, ending in self._unrecorded.copy().items():
                if ending is None:
                    self._write("DELETE FROM jobs WHERE id = ?", job)
                else:
                    sql = "UPDATE jobs SET status = 'failed', finished = ?, error = ? WHERE id = ?"
                    self._write(sql, ending["finished"], json.dumps(ending["error"]), job)
                del self._unrecorded[job]

    def requeue(self, job: str, *, crashed: bool) -> None:
        """An orderly stop of the server counts against no job."""
        self._write(
            "UPDATE jobs SET status = 'queued', crashes = crashes + ?, attempts = attempts - ? "
            "WHERE id = ? AND status = 'running'",
            1 if crashed else 0,
            0 if crashed else 1,
            job,
        )

    def delete(self, job: str) -> None:
        """The files go first, so that on a full disk they make room to record it."""
        with self._writing:
            self._unrecorded[job] = None
            shutil.rmtree(self.inputs(job).parent, ignore_errors=True)
            with suppress(sqlite3.OperationalError):
                self.catch_up()

    def forget_previews(self) -> None:
        old = "SELECT id FROM jobs WHERE kind = 'preview' AND finished < ?"
        for job in self._rows(old, _time(hours_ago=1)):
            self.delete(job["id"])
