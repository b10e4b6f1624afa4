"""The command `zancudo bulletin`."""

from __future__ import annotations

from typing import Annotated

from typer import Option

from zancudo.cli import options
from zancudo.cli.study import chosen_scenario, conclude, shared_keywords
from zancudo.messages import Message


def bulletin(
    scenario: options.ScenarioArgument,
    cases: options.CasesOption = None,
    until: Annotated[str | None, Option(metavar="DATE", help="help.forecast_until")] = None,
    snapshot: options.SnapshotOption = None,
    no_nowcast: options.NoNowcastOption = False,
    read: options.ReadOption = None,
    seed: options.SeedOption = None,
    values: options.SetOption = None,
    out: options.OutOption = None,
    force: options.ForceOption = False,
    threads: options.ThreadsOption = None,
) -> None:
    from zancudo.cli.observed import table_sources

    tables = table_sources(read, cases=cases)
    chosen = chosen_scenario(scenario, values)
    folder = out or options.default_folder(f"{chosen.name}-bulletin")
    with shared_keywords(Message("cli.writing_bulletin"), folder, force) as shared:
        result = chosen.bulletin(
            tables.get("cases"),
            until=until,
            snapshots=[table_sources(read, cases=file)["cases"] for file in snapshot or ()],
            nowcast=not no_nowcast,
            seed=seed,
            threads=threads,
            **shared,
        )
    conclude(result.summary(), folder)
