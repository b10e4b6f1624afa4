"""The command line. Each command's file imports the library only when the command runs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Annotated

import typer

from zancudo import __version__
from zancudo.cli.analyze import analyze
from zancudo.cli.catalogue import list_catalogue
from zancudo.cli.check import check
from zancudo.cli.compare import compare
from zancudo.cli.console import echo, plain_failures
from zancudo.cli.export import export
from zancudo.cli.fit import fit
from zancudo.cli.forecast import forecast
from zancudo.cli.init import init
from zancudo.cli.origin import origin
from zancudo.cli.plan import plan
from zancudo.cli.reproduce import reproduce
from zancudo.cli.run import run
from zancudo.cli.sensitivity import sensitivity

COMMANDS: dict[str, Callable[..., None]] = {
    "init": init,
    "check": check,
    "run": run,
    "compare": compare,
    "analyze": analyze,
    "sensitivity": sensitivity,
    "fit": fit,
    "plan": plan,
    "origin": origin,
    "forecast": forecast,
    "reproduce": reproduce,
    "export": export,
    "list": list_catalogue,
}


def _show_version(wanted: bool) -> None:
    if wanted:
        echo(f"zancudo {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Simulate insect-borne disease across networks of towns. Try: zancudo run peru"""


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command, and exit: 0 when done, 1 for a failed computation, 2 for bad input."""
    app = typer.Typer(
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        # Plain help starts twice as fast, and reads no markup in what the user typed.
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    for name, command in COMMANDS.items():
        app.command(name)(command)
    with plain_failures():
        app(arguments, prog_name="zancudo")
