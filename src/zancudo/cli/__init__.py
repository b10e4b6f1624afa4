"""The command line. Each command's file imports the library only when the command runs."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence

from zancudo import __version__
from zancudo.cli import usage
from zancudo.cli.analyze import analyze
from zancudo.cli.bulletin import bulletin
from zancudo.cli.catalogue import list_catalogue
from zancudo.cli.check import check
from zancudo.cli.compare import compare
from zancudo.cli.console import echo, note, plain_failures
from zancudo.cli.export import export
from zancudo.cli.fit import fit
from zancudo.cli.forecast import forecast
from zancudo.cli.init import init
from zancudo.cli.origin import origin
from zancudo.cli.plan import plan
from zancudo.cli.reproduce import reproduce
from zancudo.cli.run import run
from zancudo.cli.sensitivity import sensitivity
from zancudo.cli.serve import serve
from zancudo.errors import InputError, shorten
from zancudo.messages import Message, Wording, current_wording, did_you_mean, languages, speaking

COMMANDS: dict[str, Callable[..., None]] = {
    "serve": serve,
    "init": init,
    "check": check,
    "bulletin": bulletin,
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
"""The summary of each is `command.NAME` in the catalogue, and each option's `help` is a code."""


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command, and exit: 0 when done, 1 for a failed computation, 2 for bad input."""
    asked, rest = usage.split_language(sys.argv[1:] if arguments is None else arguments)
    language = asked if asked in languages() else current_wording().language
    with speaking(Wording(language, command_line=True)), plain_failures():
        if asked not in (None, language):
            raise InputError(Message("problem.unknown_language", language=asked, known=languages()))
        _dispatch(rest)
    sys.exit(0)


def _dispatch(arguments: list[str]) -> None:
    if not arguments:
        note(usage.overview(COMMANDS))
        sys.exit(2)
    name, *rest = arguments
    if name in usage.HELP_FLAGS:
        echo(usage.overview(COMMANDS))
    elif name == "--version":
        echo(f"zancudo {__version__}")
    elif name in COMMANDS:
        usage.invoke(name, COMMANDS[name], rest)
    else:
        advice = did_you_mean(name, COMMANDS) or Message("cli.see_help", command="zancudo")
        raise InputError(Message("cli.no_command", name=shorten(name), advice=advice))
