"""One job, in a process of its own. It touches no store: it writes a folder, and reports back."""

import json
import multiprocessing
import os
import signal
import sys
import threading
import time
import traceback
from contextlib import chdir
from multiprocessing.connection import Connection
from pathlib import Path

import pandas as pd
import pyarrow as pa

from ..core.errors import ChromauditError
from ..core.naming import command_line, speaking_to
from ..core.types import Json, Progress
from ..core.version import summary_stamp
from ..reports import save
from ..reports.folder import ReportError
from ..reports.ownership import SUMMARY
from .preview import preview
from .request import given_settings, interface_of, read_input
from .schemas import Failure, failure_of_the_system
from .tasks import TASKS

_SECONDS_BETWEEN_REPORTS = 0.2
_WORKBOOK_ROWS = 100_000


def work(kind: str, request: Json, inputs: Path, out: Path, pipe: Connection) -> None:
    """Send dicts of progress, and last of all None or a Failure."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The server decides what an interrupt means.
    threading.Thread(target=_end_with_the_server, daemon=True).start()
    if hasattr(os, "nice"):
        os.nice(15)
    pa.set_cpu_count(1)
    last = ("", 0.0)

    def progress(stage: str, done: int, total: int) -> None:
        nonlocal last
        if stage != last[0] or time.monotonic() - last[1] > _SECONDS_BETWEEN_REPORTS:
            last = stage, time.monotonic()
            pipe.send({"stage": stage, "done": int(done), "total": int(total)})

    try:
        with speaking_to(interface_of(request)):
            _run(kind, request, inputs, out, progress)
        pipe.send(None)
    except ChromauditError as error:
        problems = [vars(each) for each in getattr(error, "problems", ())]
        pipe.send(
            Failure.model_validate({"code": "input", "message": str(error), "problems": problems})
        )
    except MemoryError:
        pipe.send(Failure(code="memory", message="The server ran out of memory. Split the data."))
    except OSError as error:
        pipe.send(failure_of_the_system(error))
    except Exception as error:
        traceback.print_exc()
        text = f"The server had a fault ({type(error).__name__}). Its log has the details."
        pipe.send(Failure(code="fault", message=text))


def _end_with_the_server() -> None:
    if server := multiprocessing.parent_process():
        server.join()
        os._exit(1)


def _among(uploads: Path) -> "chdir[Path]":
    """Work in their folder, from which nothing must be imported whatever they are called."""
    sys.path[:] = [str(Path(entry).absolute()) for entry in sys.path]
    return chdir(uploads)


def _run(kind: str, request: Json, inputs: Path, out: Path, progress: Progress) -> None:
    progress("Reading", 0, 0)
    if kind == "preview":
        with _among(inputs):
            summary = {**summary_stamp(), "kind": kind} | preview(request)
        out.mkdir()
        (out / SUMMARY).write_text(json.dumps(summary))
        return
    offer, table, skipped = TASKS[kind], pd.DataFrame(), None
    settings = given_settings(kind, request)
    helpers = request["helpers"]
    settings |= {name: Path(helpers[name]) for name in offer.task.uploads if name in helpers}
    with _among(inputs):
        if offer.analysis.reads_data:
            data = read_input(offer.analysis.tables, request, offer.analysis.reading_for(settings))
            table, skipped = data.table, data.skipped
        try:
            result = offer.run(table, settings, progress)
        except ChromauditError as error:
            if offer.analysis.reads_data:
                error.args = (f"{request['name']}: {error}",)
            raise
    progress("Writing the report", 0, 0)
    workbook = len(table) <= _WORKBOOK_ROWS
    try:
        save(result, out, workbook=workbook, skipped=skipped, command=_command(kind, request))
    except ReportError:
        traceback.print_exc()  # The job is done all the same: its tables are whole.


def _command(kind: str, request: Json) -> str:
    """The request, as it can be sent again."""
    fields = [f"{role}=@{name}" for role, name in request["helpers"].items()]
    if TASKS[kind].analysis.reads_data:
        source = "dataset=" if request["is_dataset"] else "file=@"
        fields.insert(0, source + request["name"])
    fields.append(f"settings={json.dumps(request['settings'])}")
    if request["reading"]:
        fields.append(f"reading={json.dumps(request['reading'])}")
    words = [word for field in fields for word in ("-F", field)]
    return f"curl {command_line(words)} $SERVER/api/v1/{TASKS[kind].task.collection}"
