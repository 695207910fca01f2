"""The commands, and the one place where failures become messages and exit statuses."""

import gc
import os
import signal
import sys
import traceback
from collections.abc import Callable, Sequence
from types import FrameType
from typing import Annotated, NoReturn

import typer

from ..core.errors import ChromauditError, InputError
from ..core.naming import speaking_to
from . import (
    audit,
    compare,
    convert,
    datasets,
    design,
    fit,
    judge,
    mismatch,
    plugins,
    serve,
    simulate,
    study,
    threshold,
    tune,
)
from .output import BAD_INPUT, FAILED, prepare_streams, print_json, print_message
from .writing import ARGUMENTS

DEBUG_VARIABLE = "CHROMAUDIT_DEBUG"

app = typer.Typer(
    help="Audit datasets of perceived colour differences.",
    epilog="Example: chromaudit audit com",
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_simulate = typer.Typer(
    help="Make simulated data with a known truth.", epilog=f"Example: {simulate.PAIRS_EXAMPLE}"
)
app.add_typer(_simulate, name="simulate")


def _add(group: typer.Typer, name: str, command: Callable[..., int], example: str) -> None:
    group.command(name, epilog=f"Example: {example}")(command)


_add(app, "audit", audit.command, audit.EXAMPLE)
_add(app, "compare", compare.command, compare.EXAMPLE)
_add(app, "tune", tune.command, tune.EXAMPLE)
_add(app, "fit", fit.command, fit.EXAMPLE)
_add(app, "threshold", threshold.command, threshold.EXAMPLE)
_add(app, "judge", judge.command, judge.EXAMPLE)
_add(app, "design", design.command, design.EXAMPLE)
_add(app, "study", study.command, study.EXAMPLE)
_add(app, "mismatch", mismatch.command, mismatch.EXAMPLE)
_add(app, "serve", serve.command, serve.EXAMPLE)
_add(app, "convert", convert.command, convert.EXAMPLE)
_add(app, "datasets", datasets.command, datasets.EXAMPLE)
_add(app, "plugins", plugins.command, plugins.EXAMPLE)
_add(_simulate, "pairs", simulate.pairs_command, simulate.PAIRS_EXAMPLE)
_add(_simulate, "strips", simulate.strips_command, simulate.STRIPS_EXAMPLE)
_add(_simulate, "pass-fail", simulate.pass_fail_command, simulate.PASS_FAIL_EXAMPLE)


def _show_version(wanted: bool) -> None:
    if wanted:
        from ..core.version import package_version

        print(f"chromaudit {package_version()}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


class _Interrupted(BaseException):
    """Stands in for KeyboardInterrupt, which Typer would turn into an exit status of its own."""


def _interrupt(number: int, frame: FrameType | None) -> None:
    raise _Interrupted


def run(arguments: Sequence[str]) -> int:
    """Run a command and give its exit status."""
    ARGUMENTS.set(arguments)
    try:
        with speaking_to("command"):
            words = list(arguments) or ["--help"]
            status = app(words, prog_name="chromaudit", standalone_mode=False)
    except (Exception, _Interrupted) as error:
        if os.environ.get(DEBUG_VARIABLE):
            traceback.print_exc()
        status, message = _explain(error)
        print_message(f"Error: {message}")
        if "--json" in arguments:
            problems = [vars(problem) for problem in getattr(error, "problems", ())]
            print_json({"error": {"message": message, "problems": problems}})
    return status or 0


def _explain(error: BaseException) -> tuple[int, str]:
    if isinstance(error, InputError):
        return BAD_INPUT, str(error)
    if getattr(error, "exit_code", None) == BAD_INPUT and hasattr(error, "format_message"):
        command = getattr(getattr(error, "ctx", None), "command_path", "chromaudit")
        return BAD_INPUT, f"{error.format_message()}\nSee '{command} --help'."
    if isinstance(error, _Interrupted):
        return FAILED, "Interrupted. No half-written result was left."
    if isinstance(error, ChromauditError):
        return FAILED, str(error)
    if isinstance(error, MemoryError):
        return FAILED, "There is not enough memory. Close other programs, or split the data."
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        return FAILED, f"{place}{error.strerror or error}. Check the permissions and free space."
    return FAILED, (
        f"This is a fault in chromaudit ({type(error).__name__}: {error}). "
        f"Run again with {DEBUG_VARIABLE}=1 for the details, and please report them."
    )


def main() -> NoReturn:
    # Our matrices are small. Threads inside BLAS would only compete with those of --jobs.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # Imports make many objects and little garbage; collecting at Python's usual pace slows them.
    gc.set_threshold(100_000)
    prepare_streams()
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, _interrupt)
    status = run(sys.argv[1:])
    gc.freeze()  # Or Python would spend a second collecting every module on its way out.
    sys.exit(status)
