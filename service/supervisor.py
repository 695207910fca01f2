"""Taking jobs from the store, and holding each one's process to its limits."""

import logging
import multiprocessing
import shutil
import sqlite3
import threading
import time
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import psutil

from ..core.types import Json
from .config import MEGABYTE, Config, server_option
from .schemas import CANCELLED, Failure, failure_of_the_system
from .store import MOST_CRASHES, Store
from .worker import work

_LOOK_EVERY = 0.1
_log = logging.getLogger("chromaudit")


class _WorkerDied(Exception):
    pass


def _processes() -> Any:
    """A fork server spares each job its imports. Windows has none, and a program may opt out."""
    asked_for = multiprocessing.get_start_method(allow_none=True)
    if asked_for == "spawn" or "forkserver" not in multiprocessing.get_all_start_methods():
        return multiprocessing.get_context("spawn")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([f"{__package__}.preload"])
    return context


class Supervisor:
    """A thread for each worker, and one more so that previews never wait behind long jobs."""

    def __init__(self, store: Store, config: Config) -> None:
        self.progress: dict[str, Json] = {}
        self._store, self._config, self._context = store, config, _processes()
        self._stopping, self._news = threading.Event(), threading.Condition()
        self._threads = [
            threading.Thread(target=self._serve, args=(only_previews,), daemon=True)
            for only_previews in [True] + [False] * config.workers
        ]

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def wake(self) -> None:
        with self._news:
            self._news.notify_all()

    def stop(self) -> None:
        self._stopping.set()
        self.wake()
        for thread in self._threads:
            thread.join()

    def _serve(self, only_previews: bool) -> None:
        while not self._stopping.is_set():
            try:
                self._store.catch_up()
                if job := self._store.claim(only_previews):
                    self._see_through(job)
                    continue
                if only_previews:
                    self._store.forget_previews()
            except Exception:
                # A full disk, say. The thread must outlive it.
                _log.exception("The store cannot be used.")
            with self._news:
                self._news.wait(1)

    def _see_through(self, job: Json) -> None:
        """However it goes, the job is no longer running afterwards."""
        out = self._store.scratch()
        try:
            failure = self._attempt(job, out)
        except (OSError, sqlite3.Error) as error:
            _log.exception("A job could not be run or kept.")
            failure = failure_of_the_system(error)
        finally:
            self.progress.pop(job["id"], None)
            # First, for on a full disk this is what makes room to record the failure.
            shutil.rmtree(out, ignore_errors=True)
        if failure:
            self._store.fail(job["id"], failure)

    def _attempt(self, job: Json, out: Path) -> Failure | None:
        """None where the job is done, or queued again."""
        try:
            failure = self._run(job, out)
        except _WorkerDied as death:
            if self._stopping.is_set() or job["crashes"] + 1 < MOST_CRASHES:
                self._store.requeue(job["id"], crashed=not self._stopping.is_set())
                return None
            text = (
                f"The job's worker stopped {MOST_CRASHES} times, the last time {death}. The file "
                "may be damaged, or too large for the server. Save it again as CSV, or split it."
            )
            return Failure(code="crash", message=text)
        if failure is None:
            self._store.finish(job["id"], out)
        return failure

    def _run(self, job: Json, out: Path) -> Failure | None:
        ours, theirs = self._context.Pipe(duplex=False)
        arguments = job["kind"], job["request"], self._store.inputs(job["id"]), out, theirs
        process = self._context.Process(target=work, args=arguments, daemon=True)
        with ours:
            try:
                with theirs:
                    process.start()
                return self._watch(job["id"], process.pid, ours)
            except (EOFError, ConnectionError):
                status = 1
                if process.pid:
                    process.join(1)
                    status = process.exitcode or 0
                how = f"by signal {-status}" if status < 0 else f"with status {status}"
                raise _WorkerDied(how) from None
            finally:
                if process.pid:
                    process.kill()
                    process.join()

    def _watch(self, job: str, pid: int, pipe: Connection) -> Failure | None:
        limits, start = self._config, time.monotonic()
        while not self._stopping.is_set():
            if pipe.poll(_LOOK_EVERY):
                message: Json | Failure | None = pipe.recv()
                if not isinstance(message, dict):
                    return message
                self.progress[job] = message
            if not self._store.is_running(job):
                return CANCELLED
            remedy = "Split the data, or start the server with a larger"
            if time.monotonic() - start > limits.max_seconds:
                text = f"The job passed the time limit of {limits.max_seconds:g} s."
                return Failure(
                    code="time", message=f"{text} {remedy} {server_option('max_seconds')}."
                )
            with suppress(psutil.NoSuchProcess):
                if psutil.Process(pid).memory_info().rss > limits.max_memory_mb * MEGABYTE:
                    text = f"The job passed the memory limit of {limits.max_memory_mb:g} MB."
                    larger = server_option("max_memory_mb")
                    return Failure(code="memory", message=f"{text} {remedy} {larger}.")
        raise _WorkerDied("as the server stopped")
