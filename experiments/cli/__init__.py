"""The command line. Each command imports its libraries when it runs, to keep --help fast."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import Annotated, Any

import typer

from ...grid.basics.errors import InputError
from .arguments import announce_user_code, repeat_file_flags

# Each command is the function of its own name in a module of the same name.
COMMANDS = (
    "list",
    "init",
    "run",
    "compare",
    "plan",
    "size",
    "reproduce",
    "reliability",
    "powerflow",
    "siting",
    "inspect",
    "step",
    "explain",
    "report",
)
_TYPER_SETTINGS: dict[str, Any] = {
    "add_completion": False,
    "pretty_exceptions_enable": False,
    "rich_markup_mode": None,
}
_HELP_FLAGS = {"help_option_names": ["-h", "--help"]}

app = typer.Typer(
    help="Simulate electric-vehicle car parks: their profit and bills, the energy that drivers "
    "receive, and the feeder's reliability. Start with: parkwatt run jozi",
    no_args_is_help=True,
    context_settings=_HELP_FLAGS,
    **_TYPER_SETTINGS,
)
for _name in COMMANDS:
    _module = import_module(f".{_name}", __name__)
    _command = getattr(_module, "list_" if _name == "list" else _name)
    # Without short_help, Typer cuts a long summary in the middle of a sentence.
    app.command(_name, short_help=(_command.__doc__ or "").partition("\n")[0])(_command)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"parkwatt {version('parkwatt')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_show_version, is_eager=True, help="Show the version and exit."
        ),
    ] = False,
) -> None:
    """Declare the options that come before a command's name."""


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. Bad input prints one error message and exits with status 2."""
    _run(app, sys.argv[1:] if arguments is None else arguments, "parkwatt")


def run_script(command: Callable[..., None]) -> None:
    """Run a function as a script's command line, with the error handling of `parkwatt`."""
    script = typer.Typer(**_TYPER_SETTINGS)
    script.command(context_settings=_HELP_FLAGS)(command)
    _run(script, sys.argv[1:], None)


def _run(program: typer.Typer, arguments: Sequence[str], name: str | None) -> None:
    with _errors_as_messages(), announce_user_code(arguments):
        program(args=repeat_file_flags(arguments), prog_name=name)


@contextmanager
def _errors_as_messages() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        _fail(str(error), 2)
    except OSError as error:
        if error.errno is None:
            raise
        _fail(f"{error.strerror}{f': {error.filename}' if error.filename else ''}.", 1)


def _fail(message: str, status: int) -> None:
    from .console import warn

    warn(f"Error: {message}")
    sys.exit(status)
