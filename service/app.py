"""The web application, and the server that runs it."""

import asyncio
import logging
import signal
import socket
import sqlite3
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

import uvicorn
from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.security import HTTPBearer
from starlette.exceptions import HTTPException

from ..audit.checks import CHECKS
from ..colorimetry.formulas import FORMULAS
from ..core.errors import ChromauditError
from ..core.version import package_version
from .config import Config, server_option
from .example import Example, example_workbook
from .guard import COOKIE, Guard, cookie_for, refusal
from .page import page_files
from .request import published
from .routes import API, Jobs, refusals, router
from .schemas import Dataset, Health
from .store import Store
from .supervisor import Supervisor

# --- The application: its page, its routes, and how errors are answered.

_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def create_app(config: Config) -> FastAPI:
    store = Store(config.data_dir)
    supervisor = Supervisor(store, config)
    health = Health(status="ok", version=package_version())
    datasets = [
        Dataset(name=k, title=v.title, kind=v.kind, rows=v.rows) for k, v in published().items()
    ]
    names = {"formulas": FORMULAS.names, "checks": CHECKS.names}

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        supervisor.start()
        yield
        await asyncio.to_thread(supervisor.stop)
        store.close()

    app = FastAPI(
        title="chromaudit",
        summary="Audit datasets of perceived colour differences.",
        version=health.version,
        lifespan=lifespan,
        # This only tells OpenAPI of the token. The guard checks it, before any upload is read.
        dependencies=[Depends(HTTPBearer(auto_error=False))] if config.token else [],
        # FastAPI's pages of documentation load their scripts from outside.
        docs_url=None,
        redoc_url=None,
    )
    page = page_files()
    app.add_middleware(Guard, config=config, open_paths=[*page, f"{API}/health"])
    for error in (HTTPException, RequestValidationError, ChromauditError, OSError, sqlite3.Error):
        app.add_exception_handler(error, _answer)
    for path, (content, media_type) in page.items():
        app.get(path, include_in_schema=False)(_static(content, media_type))

    @app.get(f"{API}/health", tags=["server"])
    async def get_health() -> Health:
        return health

    @app.get(f"{API}/datasets", tags=["server"], responses=refusals(401))
    async def list_datasets() -> list[Dataset]:
        return datasets

    @app.get(f"{API}/plugins", tags=["server"], responses=refusals(401))
    async def list_plugins() -> dict[str, list[str]]:
        """The names of the formulas and checks."""
        return {kind: list(each) for kind, each in names.items()}

    @app.get(
        f"{API}/example", tags=["server"], response_class=Response, responses=refusals(401, 422)
    )
    def get_example(table: Example = "pairs-with-typos") -> Response:
        """A workbook of simulated data, to try and to use as a template."""
        headers = {"Content-Disposition": f'attachment; filename="simulated-{table}.xlsx"'}
        return Response(example_workbook(table), headers=headers, media_type=_XLSX)

    @app.post(f"{API}/session", status_code=204, tags=["server"], responses=refusals(401))
    async def sign_in(request: Request, response: Response) -> None:
        """Exchange the token for a cookie, as the page does."""
        if config.token:
            secure = request.url.scheme == "https"
            value = cookie_for(config.token)
            response.set_cookie(COOKIE, value, httponly=True, samesite="strict", secure=secure)

    app.include_router(router(Jobs(store, supervisor, config)))
    return app


def _static(content: bytes, media_type: str) -> Callable[[], Response]:
    return lambda: Response(content, media_type=media_type)


def _answer(_: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return refusal(error.status_code, error.detail, dict(error.headers or {}))
    if isinstance(error, RequestValidationError):
        faults = (f"{each['loc'][-1]}: {each['msg']}." for each in error.errors())
        return refusal(422, " ".join(faults))
    if isinstance(error, ChromauditError):
        return refusal(422, str(error))
    logging.getLogger("chromaudit").error("The data folder cannot be used: %s", error)
    return refusal(503, "The server cannot use its data folder. Its disk may be full.")


# --- Listening.

_SECONDS_TO_STOP = 3


def serve(config: Config, port: int, announce: Callable[[str], None]) -> None:
    """Run until interrupted. ``announce`` gets the address once requests can be sent to it."""
    is_ipv6 = ":" in config.host
    try:
        family = socket.AF_INET6 if is_ipv6 else socket.AF_INET
        listener = socket.create_server((config.host, port), family=family, backlog=1024)
    except OSError as error:
        raise ChromauditError(
            f"Cannot listen on {config.host}, port {port}: {error.strerror}. "
            f"Choose another {server_option('port')}."
        ) from None
    with listener:
        # Connections inherit this. Without it each small answer waits 40 ms for an acknowledgement.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        settings = uvicorn.Config(
            create_app(config),
            log_level="warning",
            ws="none",
            server_header=False,
            timeout_graceful_shutdown=_SECONDS_TO_STOP,
        )
        server = uvicorn.Server(settings)
        # uvicorn passes a signal on once it has stopped in good order, which is no failure.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, server.handle_exit)
        host = f"[{config.host}]" if is_ipv6 else config.host
        announce(f"http://{host}:{listener.getsockname()[1]}")
        server.run([listener])
