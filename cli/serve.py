"""chromaudit serve"""

import sys
from pathlib import Path
from typing import Annotated

from ..service.config import TOKEN_VARIABLE, Config
from .options import AsJson, option
from .output import print_json, print_line

_ACCESS, _LIMITS = "Access", "Limits"


def command(
    port: Annotated[int, option("P", "0 takes any free port.", min=0, max=65535)] = 8000,
    data_dir: Annotated[Path, option("DIR", "Where jobs and results are kept.")] = Path(
        "chromaudit-data"
    ),
    host: Annotated[
        str, option("ADDRESS", "Any but a loopback address needs a token.", _ACCESS)
    ] = Config.host,
    token: Annotated[
        str | None, option("TEXT", "What requests must send.", _ACCESS, envvar=TOKEN_VARIABLE)
    ] = None,
    allow_host: Annotated[
        list[str] | None, option("NAME", "Another name by which it is reached.", _ACCESS)
    ] = None,
    jobs: Annotated[
        int | None,
        option("N", "Jobs at once, on one core each. Default: all cores.", _LIMITS, min=1),
    ] = None,
    max_upload_mb: Annotated[
        float, option("MB", "Of one request.", _LIMITS)
    ] = Config.max_upload_mb,
    max_queue: Annotated[
        int, option("N", "Jobs waiting or running.", _LIMITS, min=1)
    ] = Config.max_queue,
    max_seconds: Annotated[float, option("S", "Of one job.", _LIMITS)] = Config.max_seconds,
    max_memory_mb: Annotated[float, option("MB", "Of one job.", _LIMITS)] = Config.max_memory_mb,
    as_json: AsJson = False,
) -> int:
    from ..core.parallel import workers

    config = Config(
        data_dir=data_dir,
        host=host,
        token=token,
        allowed_hosts=tuple(allow_host or ()),
        workers=workers(jobs),
        max_upload_mb=max_upload_mb,
        max_queue=max_queue,
        max_seconds=max_seconds,
        max_memory_mb=max_memory_mb,
    )

    from ..service.app import serve

    def announce(url: str) -> None:
        if as_json:
            print_json({"url": url, "data_dir": str(data_dir)})
        else:
            print_line(
                f"Open {url} in a browser. Results are kept in {data_dir}. Ctrl+C stops the server."
            )
        sys.stdout.flush()

    serve(config, port, announce)
    return 0
