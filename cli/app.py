"""The commands, and the one place where failures become messages and exit statuses."""

import gc
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Sequence
from types import FrameType
from typing import Annotated, NoReturn

import typer

from ..core.analyses import ANALYSES, declaration_of
from ..core.errors import ChromauditError, InputError
from ..core.naming import speaking_to
from .output import BAD_INPUT, FAILED, prepare_streams, print_json, print_message
from .typed import OnceOnly, command_with

DEBUG_VARIABLE = "CHROMAUDIT_DEBUG"
_SECONDS_TO_STOP, _SECONDS_TO_LEAVE_A_CALLBACK = 2, 0.05

_TOOLS = {
    "serve": ("Start the web page and the HTTP API.", "--port 8000 --data-dir audits"),
    "convert": (
        "Read a source and write it as Parquet, with a record of where it came from.",
        "mine.xlsx mine.parquet --white D65/10",
    ),
    "datasets": ("List the named datasets, or show one with its citation and errata.", "witt"),
    "plugins": ("List the formulas, loaders and checks, with those of plugins.", "--json"),
}
"""The commands that are no analysis, each with its summary and its example."""
_GROUPS = {"simulate": ("Make simulated data with a known truth.", "pairs --pairs 500")}


def make_app(typed: Sequence[str] | None = None) -> typer.Typer:
    """Only the command that was ``typed`` gets its flags, which take its libraries to import.

    With None, all do.
    """
    app = typer.Typer(
        help="Audit datasets of perceived colour differences.",
        epilog="Example: chromaudit audit com",
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    parents = {"": app}
    for name, (summary, example) in _GROUPS.items():
        parents[name] = typer.Typer(help=summary, epilog=f"Example: chromaudit {name} {example}")
        app.add_typer(parents[name], name=name)

    words = [word for word in typed or () if not word.startswith("-")]
    summaries = {name: entry.summary for name, entry in ANALYSES.items()}
    summaries |= {name: summary for name, (summary, _) in _TOOLS.items()}
    for name, summary in summaries.items():
        is_wanted = typed is None or name.split() == words[: len(name.split())]
        command, example = _command(name, typed or ()) if is_wanted else (lambda: 0, "")
        group, _, word = name.rpartition(" ")
        epilog = f"Example: chromaudit {name} {example}"
        parents[group].command(word, cls=OnceOnly, help=summary, epilog=epilog)(command)
    return app


def _command(name: str, typed: Sequence[str]) -> tuple[Callable[..., int], str]:
    if name in ANALYSES:
        from .analysis import command_of

        return command_of(name, typed), declaration_of(name).example
    if name == "serve":
        from .serve import command

        return command, _TOOLS[name][1]
    from .tools import COMMANDS

    return COMMANDS[name], _TOOLS[name][1]


def _show_version(wanted: bool) -> None:
    if wanted:
        from ..core.version import package_version

        print(f"chromaudit {package_version()}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass


class _Interrupted(BaseException):
    """Stands in for KeyboardInterrupt, which Typer would turn into an exit status of its own."""


def _on_stop_signals(handler: Callable[[int, FrameType | None], None] | signal.Handlers) -> None:
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, handler)


def _interrupt(number: int, frame: FrameType | None) -> None:
    # A second signal would cut short the stopping of samplers and the removal of partial files.
    _on_stop_signals(_end_soon)
    raise _Interrupted


def _end_soon(number: int, frame: FrameType | None) -> None:
    """Give that a moment, and then end the run whatever it is doing."""
    timer = threading.Timer(_SECONDS_TO_STOP, os._exit, [FAILED])
    timer.daemon = True
    timer.start()


def _interrupt_again(unraisable: "sys.UnraisableHookArgs") -> None:
    """Python can raise nothing inside a library's callback, as the compiler makes many."""
    if not isinstance(unraisable.exc_value, _Interrupted):
        sys.__unraisablehook__(unraisable)
        return
    _on_stop_signals(_interrupt)
    threading.Timer(_SECONDS_TO_LEAVE_A_CALLBACK, signal.raise_signal, [signal.SIGTERM]).start()


def run(arguments: Sequence[str]) -> int:
    """Run a command and give its exit status."""
    try:
        with speaking_to("command"):
            words = list(arguments) or ["--help"]
            status = make_app(words)(words, prog_name="chromaudit", standalone_mode=False)
    except (Exception, _Interrupted) as error:
        if os.environ.get(DEBUG_VARIABLE):
            traceback.print_exc()
        status, message = _explain(error)
        guess = getattr(error, "guess", None)
        command = command_with(arguments, guess) if guess else None
        print_message(f"Error: {message}")
        if command:
            print_message(f"The best guess is below. Check how it reads the file.\n  {command}")
        if "--json" in arguments:
            problems = [vars(problem) for problem in getattr(error, "problems", ())]
            found = {"guess": guess, "command": command} if command else {}
            print_json({"error": {"message": message, "problems": problems, **found}})
    return status or 0


def _explain(error: BaseException) -> tuple[int, str]:
    if isinstance(error, InputError):
        return BAD_INPUT, str(error)
    if getattr(error, "exit_code", None) == BAD_INPUT and hasattr(error, "format_message"):
        command = getattr(getattr(error, "ctx", None), "command_path", "chromaudit")
        return BAD_INPUT, f"{error.format_message()}\nSee '{command} --help'."
    if isinstance(error, _Interrupted):
        return FAILED, "Interrupted. No incomplete result was left."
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
    gc.set_threshold(1_000_000)
    prepare_streams()
    sys.unraisablehook = _interrupt_again
    _on_stop_signals(_interrupt)
    status = run(sys.argv[1:])
    _on_stop_signals(signal.SIG_IGN)  # The status is settled.
    gc.freeze()  # Or Python would spend a second collecting every module on its way out.
    sys.exit(status)
