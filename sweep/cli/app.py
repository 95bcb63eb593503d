"""The Typer app, and the exit status and message for each kind of failure."""

import codecs
import io
import os
import sys
from importlib import import_module
from importlib.metadata import version
from typing import Annotated, NoReturn

import typer

from clusters import ClusterError, ClusterSpecError
from estimators import InputError
from sweep.cli import BAD_INPUT, FAILED, INTERRUPTED
from sweep.errors import RunError, StoreError

# Command NAME is the function NAME, or NAME_ where that would hide a builtin, of commands/NAME.py.
COMMANDS = {
    "Run a study": ("init", "plan", "run", "resume", "status", "verify", "list"),
    "Read its results": ("summary", "rank", "plot", "report", "export", "replay"),
    "Fit real data": ("fit", "compare"),
}

app = typer.Typer(
    name="sweep",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"lifesweep {version('lifesweep')}")
        raise typer.Exit


@app.callback()
def _sweep(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Simulation studies of lifetime estimators. Start with `sweep run quickstart`."""


def _register_commands() -> None:
    for panel, names in COMMANDS.items():
        for name in names:
            module = import_module(f"sweep.cli.commands.{name}")
            app.command(name, rich_help_panel=panel)(
                getattr(module, f"{name}_", None) or getattr(module, name)
            )


_register_commands()


def run_and_exit(arguments: list[str] | None = None) -> None:
    """Run one command line. Always ends in SystemExit."""
    _write_any_letter()
    try:
        app(arguments, prog_name="sweep")
    except (InputError, ClusterSpecError) as error:
        _fail(str(error), BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except BrokenPipeError:
        # The reader, such as `head`, has all it wants; Python would complain again on its last flush.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(FAILED)
    except (StoreError, RunError, ClusterError, OSError) as error:
        _fail(str(error), FAILED)
    except MemoryError:
        _fail("Out of memory.", FAILED)


def _write_any_letter() -> None:
    """Files and pipes get UTF-8, where Windows would choose a code page that has no Greek.

    A terminal keeps its encoding, and shows an escape for a letter that it lacks.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and codecs.lookup(stream.encoding).name != "utf-8":
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")


def _fail(message: str, status: int) -> NoReturn:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(status)
