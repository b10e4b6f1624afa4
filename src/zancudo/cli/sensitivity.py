"""The command `zancudo sensitivity`."""

from __future__ import annotations

from typing import Annotated, Any

from typer import Option

from zancudo.cli import options
from zancudo.cli.study import chosen_scenario, conclude, shared_keywords
from zancudo.messages import Message


def sensitivity(
    scenario: options.ScenarioArgument,
    method: Annotated[
        str, Option(metavar="sobol|morris|prcc", help="help.sensitivity_method")
    ] = "sobol",
    output: Annotated[
        str, Option(metavar="infections|peak|arrival|r0", help="help.sensitivity_output")
    ] = "infections",
    place: Annotated[str | None, Option(metavar="ID", help="help.sensitivity_place")] = None,
    runs: Annotated[int | None, Option(metavar="N", help="help.sensitivity_runs")] = None,
    seed: options.SeedOption = None,
    values: options.SetOption = None,
    out: options.OutOption = None,
    force: options.ForceOption = False,
    threads: options.ThreadsOption = None,
    scheduler: options.SchedulerOption = None,
) -> None:
    choices: dict[str, Any] = {"method": method, "output": output}  # The library checks them.
    chosen = chosen_scenario(scenario, values)
    folder = out or options.default_folder(f"{chosen.name}-sensitivity")
    with shared_keywords(Message("cli.simulating"), folder, force) as shared:
        result = chosen.sensitivity(
            **choices,
            place=place,
            runs=runs,
            seed=seed,
            threads=threads,
            scheduler=scheduler,
            **shared,
        )
    conclude(result.summary(), folder)
