"""Servers that are killed, and jobs that pass their limits."""

import signal
import sqlite3
from pathlib import Path

import pytest
from serving import Server, eventually, gone
from support import sample_pairs

from chromaudit.core import ChromauditError, InputError
from chromaudit.service.config import Config
from chromaudit.service.store import MOST_ATTEMPTS, Store
from chromaudit.service.supervisor import Supervisor

CSV = sample_pairs().to_csv(index=False)
PLUGIN = """
import os, pathlib, time
import numpy as np

def crash(a, b):
    os.kill(os.getpid(), 9)

def greedy(a, b):
    kept = np.ones(2**27)
    time.sleep(60)

def held(a, b):
    while not pathlib.Path(os.environ["GO"]).exists():
        time.sleep(0.05)
    return np.linalg.norm(a - b, axis=1)
"""


@pytest.fixture
def start(tmp_path):
    """Start servers that have three awkward formulas, installed as a user's plugin would be."""
    Path("site/awkward-1.dist-info").mkdir(parents=True)
    Path("site/awkward.py").write_text(PLUGIN)
    Path("site/awkward-1.dist-info/METADATA").write_text("Name: awkward\nVersion: 1\n")
    points = [f"{name} = awkward:{name}" for name in ("crash", "greedy", "held")]
    Path("site/awkward-1.dist-info/entry_points.txt").write_text(
        "\n".join(["[chromaudit.formulas]", *points])
    )
    environment = {"PYTHONPATH": str(tmp_path / "site"), "GO": str(tmp_path / "go")}
    return lambda *options: Server("data", "--jobs", 1, *options, environment=environment)


def using(formula):
    return {"settings": {"formula": formula, "checks": ["fuzzy"]}}


@pytest.mark.slow
def test_accepted_jobs_survive_a_kill_and_a_stop(start):
    with start() as server:
        urls = [server.submit("audits", CSV, **using(name)) for name in ("held", "cie76")]
        eventually(lambda: server.http.get(urls[0]).json()["progress"])
        family = server.family
        server.process.kill()
        eventually(lambda: gone(family))  # No worker outlives its server.
    paths = [url.removeprefix(f"{server.url}/api/v1/") for url in urls]
    with start() as server:
        eventually(lambda: server.http.get(paths[0]).json()["progress"])
        paths.append(f"audits/{server.send('audits', CSV, **using('cie76')).json()['id']}")
        server.kill()
    with start() as server:
        eventually(lambda: server.http.get(paths[0]).json()["progress"])
        server.process.send_signal(signal.SIGTERM)
        assert server.process.wait(30) == 0
    Path("go").touch()
    with start() as server:
        jobs = [server.when(path, "done", "failed") for path in paths]
    assert [(job["status"], job["attempts"]) for job in jobs] == [("done", 3), *[("done", 1)] * 2]
    assert jobs[0]["summary"]["stress"] == pytest.approx(jobs[2]["summary"]["stress"])


@pytest.mark.slow
def test_limits_crashes_and_the_token(start):
    with start("--max-memory-mb", 900, "--max-queue", 3, "--token", "t0k") as server:
        assert server.http.get("health").status_code == 200
        assert server.send("audits", CSV).status_code == 401
        assert server.http.get("jobs", headers={"Authorization": "Bearer t0"}).status_code == 401
        server.http.post("session", headers={"Authorization": "Bearer t0k"})

        urls = [server.submit("audits", CSV, **using(name)) for name in ("held", "crash", "greedy")]
        full = server.send("audits", CSV)
        assert (full.status_code, full.headers["retry-after"]) == (429, "10")
        server.http.post(f"{urls[0]}/cancel")
        crashed, greedy = (server.when(url, "done", "failed") for url in urls[1:])
        assert greedy["error"]["code"] == "memory"
        assert (crashed["error"]["code"], crashed["attempts"]) == ("crash", 2)
        assert "by signal 9" in crashed["error"]["message"]
        eventually(lambda: not server.workers)

        server.http.delete(urls[0])
        assert len(list(Path("data/jobs").iterdir())) == 2
        assert server.run("previews", CSV)["summary"]["rows"] == 60


@pytest.mark.slow
def test_the_time_limit(start):
    """On a server of its own, so that on a busy machine it cannot forestall the other limits."""
    with start("--max-seconds", 3) as server:
        assert server.run("audits", CSV, **using("held"))["error"]["code"] == "time"
        eventually(lambda: not server.workers)


def test_any_other_address_needs_a_token():
    for options in ({"host": "192.0.2.1"}, {"allowed_hosts": ("lab.example",), "token": ""}):
        with pytest.raises(InputError, match="needs a token"):
            Config(Path("data"), **options)


def test_a_job_that_brings_the_server_down_is_given_up():
    store = Store(Path("data"))
    (uploads := store.scratch()).mkdir()
    job = store.add("audit", {"name": "a"}, uploads, 1)["id"]
    for _ in range(MOST_ATTEMPTS):
        assert store.claim(False)["id"] == job
        store.close()
        store = Store(Path("data"))
    assert store.claim(False) is None
    assert store.get(job)["error"]["code"] == "crash"


class FullDisk:
    """Makes every write to the store fail as SQLite's does, until there is room again."""

    def __init__(self, store):
        self.is_full, self._write = False, store._write
        store._write = self.write

    def write(self, sql, *values):
        if self.is_full:
            raise sqlite3.OperationalError("database or disk is full")
        return self._write(sql, *values)


def test_a_job_fails_and_can_be_deleted_when_the_disk_fills():
    store = Store(Path("data"))
    disk, supervisor = FullDisk(store), Supervisor(store, Config(Path("data")))

    def fill_the_disk(job, out):
        out.mkdir()
        disk.is_full = True

    supervisor._run = fill_the_disk
    jobs = []
    for _ in range(2):
        (uploads := store.scratch()).mkdir()
        jobs.append(store.add("audit", {"name": "a"}, uploads, 2)["id"])
    supervisor._see_through(store.claim(False))
    assert store.get(jobs[0])["status"] == "failed"
    assert "disk is full" in store.get(jobs[0])["error"]["message"]

    store.delete(jobs[1])
    assert [path.name for path in Path("data/jobs").iterdir()] == jobs[:1]
    assert ([job["id"] for job in store.page(["audit"], 9, 0)[0]], store.get(jobs[1])) == (
        jobs[:1],
        None,
    )

    disk.is_full = False
    store.catch_up()
    store.close()
    store = Store(Path("data"))
    assert (store.get(jobs[0])["status"], store.get(jobs[1])) == ("failed", None)


def test_a_folder_in_use_or_from_a_later_release_is_refused():
    store = Store(Path("data"))
    with pytest.raises(ChromauditError, match="another server"):
        Store(Path("data"))
    store.close()
    sqlite3.connect("data/jobs.sqlite").execute("PRAGMA user_version = 99")
    with pytest.raises(InputError, match="format version 99"):
        Store(Path("data"))
