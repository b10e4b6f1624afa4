"""zancudo export"""

from __future__ import annotations

from typing import Annotated

from typer import Option

from zancudo.cli import options
from zancudo.cli.console import echo
from zancudo.cli.study import chosen_setup
from zancudo.errors import InputError


def export(
    scenario: options.ScenarioArgument,
    sbml: Annotated[bool, Option("--sbml", help="Write SBML Level 3, as model.xml.")] = False,
    values: options.SetOption = None,
    out: options.OutOption = None,
    force: options.ForceOption = False,
) -> None:
    """Write a scenario in a format that other simulators read."""
    from zancudo.api.export import save_sbml

    if not sbml:
        raise InputError("name the format to export: --sbml.")
    chosen = chosen_setup(scenario, values).scenario
    echo(f"SBML: {save_sbml(chosen, out or options.default_folder(chosen.name), force)}")
