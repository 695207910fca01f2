import gc
import json
import os
from types import SimpleNamespace

import pytest
from browsing import browser, page  # noqa: F401
from hypothesis import HealthCheck, settings
from serving import Server
from support import sample_pairs

from chromaudit.audit import audit
from chromaudit.audit.checks import CHECKS
from chromaudit.cli.app import run
from chromaudit.colorimetry.formulas import FORMULAS
from chromaudit.loaders import load
from chromaudit.loaders.containers import LOADERS

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_configure():
    # The tests' own processes fill the cores, and idle BLAS threads would spin beside them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(100_000)  # As in the command: the libraries hold a million objects.


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"browser", "dask"} & set(item.fixturenames):
            item.add_marker("slow")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, tmp_path_factory, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CHROMAUDIT_CACHE", str(tmp_path_factory.mktemp("cache")))


@pytest.fixture(scope="session")
def com():
    return load("com")


@pytest.fixture(scope="session")
def com_fuzzy(com):
    return audit(com, checks=["fuzzy"])


@pytest.fixture
def pairs():
    return sample_pairs()


@pytest.fixture
def cli(capsys):
    """Run a command in this process, and give its status and what it printed."""

    def call(*arguments):
        capsys.readouterr()
        status = run([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        assert "Traceback" not in err
        assert "fault in chromaudit" not in err, err
        document = json.loads(out) if "--json" in arguments else None
        return SimpleNamespace(status=status, out=out, err=err, json=document)

    return call


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("service")
    cache = {"CHROMAUDIT_CACHE": str(folder / "cache")}
    with Server(folder / "data", "--max-upload-mb", 1, environment=cache) as running:
        yield running


@pytest.fixture
def fresh_registries(monkeypatch):
    for registry in (FORMULAS, LOADERS, CHECKS):
        state = {key: value for key, value in vars(registry).items() if key != "offered"}
        state |= {"_items": dict(state["_items"]), "_registered": set()}
        monkeypatch.setattr(registry, "__dict__", state)
