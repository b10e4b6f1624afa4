"""The command `zancudo export`."""

from __future__ import annotations

from typing import Annotated

from typer import Option

from zancudo.cli import options
from zancudo.cli.console import echo
from zancudo.cli.study import chosen_scenario
from zancudo.errors import InputError
from zancudo.messages import Message

_SBML_FILE = "model.xml"


def export(
    scenario: options.ScenarioArgument,
    sbml: Annotated[bool, Option("--sbml", help="help.export_sbml")] = False,
    values: options.SetOption = None,
    out: options.OutOption = None,
    force: options.ForceOption = False,
) -> None:
    from zancudo.files.output.folder import output_folder

    if not sbml:
        raise InputError(Message("cli.name_the_format"))
    chosen = chosen_scenario(scenario, values)
    folder = out or options.default_folder(chosen.name)
    with output_folder(folder, [_SBML_FILE], force=force) as draft:
        (draft / _SBML_FILE).write_bytes(chosen.to_sbml().encode())
    echo(f"SBML: {folder / _SBML_FILE}")
