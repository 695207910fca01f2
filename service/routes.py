"""The routes of jobs. Each kind of job has the same ones, under its own name."""

import json
import shutil
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Query, Request, Response
from fastapi.responses import FileResponse
from pydantic import BaseModel

from ..core.settings import Frozen, settings_of
from ..core.types import Json
from ..loaders.options import FILE_OPTIONS, ReadOptions
from ..reports.ownership import REPORT, SUMMARY
from ..reports.wording import figure
from .config import Config
from .guard import as_json
from .request import Review, Submission
from .schemas import CANCELLED, Job, JobDetails, JobPage, Refusal
from .store import Store
from .supervisor import Supervisor
from .tasks import COLLECTIONS, TASKS

# --- What a review changed: an audit's main figures, before and after its corrections.


def main_figures(summary: Json) -> dict[str, str]:
    """In words, so that the rerun can keep them should the earlier audit be deleted."""
    applied = [each for record in summary["inputs"] for each in record.get("corrections", [])]
    # An audit stored by release 0.1 did not count its errors.
    errors = summary.get("doubts", {}).get("errors")
    return {
        "Corrections applied": f"{len(applied):,}",
        "Pairs": f"{summary['pairs']:,}",
        "Errors": figure(errors, 0),
        "Pairs removed by cleaning": f"{summary['cleaned']['dropped']:,}",
        "STRESS of all pairs": figure(summary["stress"]),
        "STRESS of the kept pairs": figure(summary["cleaned"]["stress"]),
    }


def changes(before: dict[str, str], summary: Json) -> list[Json]:
    after = main_figures(summary)
    return [
        {"what": what, "before": before[what], "after": after[what]}
        for what in after
        if what in before
    ]


# --- The routes of jobs. Each kind of job has the same ones, under its own name.

API = "/api/v1"
_Limit = Annotated[int, Query(ge=1, le=500)]
_Offset = Annotated[int, Query(ge=0, le=10**12)]
# A report's scripts run, but as if from another site, so that they can reach nothing here.
_SANDBOX = {
    "Content-Security-Policy": "sandbox allow-scripts allow-modals allow-downloads; "
    "frame-ancestors 'self'"
}
_TYPES = {".html": "text/html", ".json": "application/json", ".csv": "text/csv"}


def refusals(*statuses: int) -> dict[int | str, dict[str, Any]]:
    return {status: {"model": Refusal} for status in statuses}


@dataclass(frozen=True)
class Jobs:
    store: Store
    supervisor: Supervisor
    config: Config

    def find(self, kind: str, job_id: str) -> Json:
        job = self.store.get(job_id)
        if job is None or job["kind"] != kind:
            raise HTTPException(404, "There is no such job. It may have been deleted.")
        return job

    def queue(self, kind: str, unpack: Callable[[Path], Json]) -> Response:
        """``unpack`` writes the uploads into a new folder, and gives the request."""
        uploads = self.store.scratch()
        try:
            job = self.store.add(kind, unpack(uploads), uploads, self.config.max_queue)
        finally:
            shutil.rmtree(uploads, ignore_errors=True)
        if job is None:
            raise HTTPException(429, "The queue is full. Try again soon.", {"Retry-After": "10"})
        self.supervisor.wake()
        shown = self.brief(job)
        return as_json(shown, 202, {"Location": shown["url"]})

    def brief(self, job: Json) -> Json:
        running = job["status"] == "running"
        return {name: job.get(name) for name in Job.model_fields} | {
            "name": job["request"]["name"],
            "url": f"{API}/{COLLECTIONS[job['kind']]}/{job['id']}",
            "progress": self.supervisor.progress.get(job["id"]) if running else None,
        }

    def details(self, job: Json) -> Json:
        shown, folder = self.brief(job), self.store.results(job["id"])
        if job["status"] != "done":
            return shown | {"files": {}, "summary": None, "changes": []}
        try:
            names = sorted(path.name for path in folder.iterdir())
            summary = json.loads((folder / SUMMARY).read_bytes())
        except FileNotFoundError:
            raise HTTPException(404, "The job's results have been deleted.") from None
        files = {name: f"{shown['url']}/files/{name}" for name in names}
        before = job["request"].get("before_review")
        changed = changes(before, summary) if before else []
        return shown | {"files": files, "summary": summary, "changes": changed}

    def page(self, kinds: list[str], path: str, limit: int, offset: int) -> Response:
        jobs, total = self.store.page(kinds, limit, offset)
        following = (
            f"{path}?limit={limit}&offset={offset + limit}" if offset + limit < total else None
        )
        return as_json({"jobs": list(map(self.brief, jobs)), "total": total, "next": following})


def router(jobs: Jobs) -> APIRouter:
    routes = APIRouter(prefix=API, responses=refusals(400, 401, 403, 422))

    @routes.get("/jobs", response_model=JobPage, tags=["jobs"])
    def list_jobs(request: Request, limit: _Limit = 50, offset: _Offset = 0) -> Response:
        """Jobs of every kind but previews, the newest first."""
        return jobs.page(list(TASKS), request.url.path, limit, offset)

    @routes.post(
        "/audits/{id}/review",
        status_code=202,
        response_model=Job,
        responses=refusals(404, 409, 413, 429),
        tags=["audits"],
    )
    def review(id: str, form: Annotated[Review, Depends()]) -> Response:
        """Queue the same audit with a file of corrections. The new job tells what changed."""
        job = jobs.find("audit", id)
        summary = jobs.details(job)["summary"]
        if summary is None:
            raise HTTPException(409, "Only an audit that is done can be reviewed.")
        earlier = job["request"] | {"before_review": main_figures(summary)}
        earlier_uploads = jobs.store.inputs(id)
        return jobs.queue("audit", lambda uploads: form.unpack(earlier, earlier_uploads, uploads))

    for kind, collection in COLLECTIONS.items():
        routes.include_router(_collection(jobs, kind), prefix=f"/{collection}", tags=[collection])
    return routes


def _how_to_submit(kind: str) -> str:
    fields: dict[str, type[Frozen]] = {"settings": TASKS[kind].settings} if kind in TASKS else {}
    if kind not in TASKS or TASKS[kind].analysis.reads_data:
        fields["reading"] = ReadOptions
    paragraphs = ["Queue a job. Once this is answered, the job is on disk."]
    for field, model in fields.items():
        paragraphs += [f"The keys of `{field}`:", "\n".join(_keys(model))]
    return "\n\n".join(paragraphs)


def _keys(model: type[BaseModel], parents: str = "") -> Iterator[str]:
    for each in settings_of(model):
        if each.group:
            yield from _keys(each.group, f"{parents}{each.name}.")
        elif each.option and each.name not in FILE_OPTIONS:
            default = f" Default: {each.default_text}." if each.default_text else ""
            yield f"- `{parents}{each.name}` ({each.type_text}): {each.description}{default}"


def _collection(jobs: Jobs, kind: str) -> APIRouter:
    routes, store = APIRouter(responses=refusals(404)), jobs.store

    @routes.post(
        "",
        status_code=202,
        response_model=Job,
        responses=refusals(413, 429),
        description=_how_to_submit(kind),
    )
    def submit(form: Annotated[Submission, Depends()]) -> Response:
        return jobs.queue(kind, lambda uploads: form.unpack(kind, uploads))

    @routes.get("", response_model=JobPage)
    def list_jobs(request: Request, limit: _Limit = 50, offset: _Offset = 0) -> Response:
        """The newest first."""
        return jobs.page([kind], request.url.path, limit, offset)

    # Not in the pool of threads, which submissions can fill while they wait for the disk.
    @routes.get("/{id}", response_model=JobDetails)
    async def status(id: str) -> Response:
        """A job's status and progress, and once it is done its summary and files."""
        return as_json(jobs.details(jobs.find(kind, id)))

    @routes.get("/{id}/files/{name}", response_class=FileResponse)
    def download(id: str, name: str, attachment: bool = False) -> Response:
        """One of the results. The report is shown in place, unless asked for as an attachment."""
        if name not in jobs.details(jobs.find(kind, id))["files"]:
            raise HTTPException(404, "The job has no such file. Its status lists those it has.")
        path = store.results(id) / name
        return FileResponse(
            path,
            headers=_SANDBOX,
            media_type=_TYPES.get(path.suffix, "application/octet-stream"),
            filename=name,
            content_disposition_type="inline"
            if name == REPORT and not attachment
            else "attachment",
        )

    @routes.post("/{id}/cancel", response_model=Job, responses=refusals(409))
    def cancel(id: str) -> Response:
        """Stop a job. It ends as failed, with the code 'cancelled'."""
        if not store.fail(jobs.find(kind, id)["id"], CANCELLED):
            raise HTTPException(409, "The job has already ended.")
        return as_json(jobs.brief(jobs.find(kind, id)))

    @routes.delete("/{id}", status_code=204)
    def delete(id: str) -> None:
        """Stop a job, and remove its upload and results."""
        store.delete(jobs.find(kind, id)["id"])

    return routes
