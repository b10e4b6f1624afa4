"""Help and usage errors in the user's language. Typer parses; its own English is never shown."""

from __future__ import annotations

import shutil
import textwrap
from collections.abc import Callable, Iterable, Sequence
from typing import Any, get_args, get_type_hints

import typer

from zancudo.cli.console import echo, worded
from zancudo.errors import InputError, shorten
from zancudo.messages import Message, did_you_mean, languages, sentences, verbatim

HELP_FLAGS = ("-h", "--help")

# Typer exports this class under no name that all of its versions share.
_UsageError: Any = typer.BadParameter.__base__
_MAX_WIDTH = 100
_MAX_TERM = 28


def split_language(arguments: Sequence[str]) -> tuple[str | None, list[str]]:
    """The value of --lang, and the other arguments. It is needed before any error is worded."""
    language, rest, words = None, [], iter(arguments)
    for word in words:
        if word == "--":
            rest += [word, *words]
        elif word == "--lang":
            language = next(words, "")
        elif word.startswith("--lang="):
            language = word.partition("=")[2]
        else:
            rest.append(word)
    return language, rest


def parser_of(name: str, function: Callable[..., None]) -> Any:
    """The Typer command that reads a function's arguments."""
    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    app.command(name, add_help_option=False, context_settings={"allow_extra_args": True})(function)
    return typer.main.get_command(app)


def invoke(name: str, function: Callable[..., None], arguments: list[str]) -> None:
    """Call a command's function with its parsed arguments, or show its help."""
    parser = parser_of(name, function)
    if set(HELP_FLAGS) & set(arguments[: [*arguments, "--"].index("--")]):
        echo(_help(name, function, parser.params))
        return
    see_help = Message("cli.see_help", command=f"zancudo {name}")
    try:
        context = parser.make_context(f"zancudo {name}", arguments)
    except _UsageError as error:
        raise InputError(sentences(_misuse(error, function, parser.params), see_help)) from None
    if context.args:
        extra = Message("cli.extra_arguments", given=shorten(" ".join(context.args)))
        raise InputError(sentences(extra, see_help))
    with context:
        parser.invoke(context)


def overview(commands: Iterable[str]) -> str:
    """The help of `zancudo` itself."""
    options = [("--version", worded(Message("help.version"))), *_common_options()]
    summaries = [(name, worded(Message(f"command.{name}"))) for name in commands]
    return "\n\n".join(
        [
            worded(Message("cli.usage_of_zancudo")),
            _paragraph(Message("help.zancudo")),
            _section(Message("cli.commands"), summaries),
            _section(Message("cli.options"), options),
        ]
    )


def _help(name: str, function: Callable[..., None], parameters: Sequence[Any]) -> str:
    # From the annotations, since some versions of Typer and Click lose an argument's help.
    hints = get_type_hints(function, include_extras=True)
    about = {each: _about(each, hints[each.name].__metadata__[0].help) for each in parameters}
    arguments = [each for each in parameters if not _is_option(each)]
    options = [(_term(each), about[each]) for each in parameters if _is_option(each)]
    names = [each.metavar if each.required else f"[{each.metavar}]" for each in arguments]
    parts = [
        worded(Message("cli.usage", command=" ".join([name, *names]))),
        _paragraph(Message(f"command.{name}")),
        _section(Message("cli.arguments"), [(each.metavar, about[each]) for each in arguments]),
        _section(Message("cli.options"), [*options, *_common_options()]),
    ]
    return "\n\n".join(filter(None, parts))


def _common_options() -> list[tuple[str, str]]:
    return [
        (f"--lang {'|'.join(languages())}", worded(Message("help.lang"))),
        (", ".join(HELP_FLAGS), worded(Message("help.help"))),
    ]


def _is_option(parameter: Any) -> bool:
    return bool(parameter.param_type_name == "option")


def _term(parameter: Any) -> str:
    flag = parameter.opts[0] if _is_option(parameter) else ""
    return f"{flag} {parameter.metavar or ''}".strip()


def _about(parameter: Any, code: str) -> str:
    parts = [Message(code)]
    if parameter.required and _is_option(parameter):
        parts.append(Message("cli.required"))
    elif parameter.default is not None and parameter.default is not False:
        parts.append(Message("cli.default", value=str(parameter.default)))
    return worded(sentences(*parts))


def _width() -> int:
    return max(50, min(shutil.get_terminal_size((_MAX_WIDTH, 0)).columns - 1, _MAX_WIDTH))


def _paragraph(message: Message) -> str:
    return textwrap.fill(worded(message), _width(), initial_indent="  ", subsequent_indent="  ")


def _section(title: Message, rows: Sequence[tuple[str, str]]) -> str:
    """Terms beside their explanations. A long term has a line of its own."""
    if not rows:
        return ""
    margin = " " * (4 + min(max(len(term) for term, _ in rows), _MAX_TERM))
    lines = [worded(title)]
    for term, text in rows:
        start = f"  {term}  ".ljust(len(margin))
        if len(start) > len(margin):
            lines.append(start.rstrip())
            start = margin
        lines += textwrap.wrap(
            text, _width(), initial_indent=start, subsequent_indent=margin, break_on_hyphens=False
        )
    return "\n".join(lines)


def _misuse(error: Any, function: Callable[..., None], parameters: Sequence[Any]) -> Message:
    kind, parameter = type(error).__name__, getattr(error, "param", None)
    if kind == "NoSuchOption":
        flags = [each.opts[0] for each in parameters if _is_option(each)]
        advice = did_you_mean(error.option_name, [*flags, "--lang"])
        return Message("cli.no_option", name=shorten(error.option_name), advice=advice)
    if kind == "BadOptionUsage":
        is_flag = any(
            error.option_name in p.opts and p.is_flag for p in parameters if _is_option(p)
        )
        code = "cli.takes_no_value" if is_flag else "cli.needs_value"
        return Message(code, name=error.option_name)
    if kind == "MissingParameter" and parameter:
        return Message("cli.missing", name=_term(parameter))
    hint = get_type_hints(function)[parameter.name] if parameter else None
    for number, code in ((int, "cli.needs_whole_number"), (float, "cli.needs_number")):
        if parameter and number in (hint, *get_args(hint)):
            return Message(code, name=parameter.opts[0])
    return verbatim(error.format_message())
