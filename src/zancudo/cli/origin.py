"""The command `zancudo origin`."""

from __future__ import annotations

from zancudo.cli import options
from zancudo.cli.study import chosen_scenario, conclude, shared_keywords
from zancudo.messages import Message


def origin(
    scenario: options.ScenarioArgument,
    arrivals: options.ArrivalsOption = None,
    cases: options.CasesOption = None,
    read: options.ReadOption = None,
    values: options.SetOption = None,
    out: options.OutOption = None,
    force: options.ForceOption = False,
    threads: options.ThreadsOption = None,
    scheduler: options.SchedulerOption = None,
) -> None:
    from zancudo.cli.observed import table_sources

    tables = table_sources(read, arrivals=arrivals, cases=cases)
    chosen = chosen_scenario(scenario, values)
    folder = out or options.default_folder(f"{chosen.name}-origin")
    with shared_keywords(Message("cli.simulating"), folder, force) as shared:
        result = chosen.origin(**tables, threads=threads, scheduler=scheduler, **shared)
    conclude(result.summary(), folder)
