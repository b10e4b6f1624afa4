"""The command `zancudo plan`."""

from __future__ import annotations

from typing import Annotated

from typer import Option

from zancudo.cli import options
from zancudo.cli.study import chosen_scenario, conclude, shared_keywords
from zancudo.messages import Message


def plan(
    scenario: options.ScenarioArgument,
    intervention: Annotated[str, Option(metavar="NAME", help="help.plan_intervention")],
    budget: Annotated[float, Option(metavar="N", help="help.plan_budget")],
    cost: Annotated[str | None, Option(metavar="COLUMN", help="help.plan_cost")] = None,
    delay: Annotated[
        str | None,
        Option(metavar="PLACE", help="help.plan_delay"),
    ] = None,
    flow: Annotated[str | None, Option(metavar="NAME", help="help.plan_flow")] = None,
    runs: Annotated[int | None, Option(metavar="N", help="help.plan_runs")] = None,
    posterior: options.PosteriorOption = None,
    horizon: Annotated[int | None, Option(metavar="WEEKS", help="help.decision_horizon")] = None,
    seed: options.SeedOption = None,
    values: options.SetOption = None,
    out: options.OutOption = None,
    force: options.ForceOption = False,
    threads: options.ThreadsOption = None,
    scheduler: options.SchedulerOption = None,
) -> None:
    chosen = chosen_scenario(scenario, values)
    folder = out or options.default_folder(f"{chosen.name}-plan")
    with shared_keywords(Message("cli.trying_places"), folder, force) as shared:
        result = chosen.plan(
            intervention,
            budget,
            cost=cost,
            delay=delay,
            flow=flow,
            runs=runs,
            posterior=posterior,
            horizon=horizon,
            seed=seed,
            threads=threads,
            scheduler=scheduler,
            **shared,
        )
    conclude(result.summary(), folder)
