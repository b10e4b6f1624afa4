"""The command `zancudo forecast`."""

from __future__ import annotations

from typing import Annotated

from typer import Option

from zancudo.cli import options
from zancudo.cli.study import chosen_scenario, conclude, shared_keywords
from zancudo.messages import Message


def forecast(
    scenario: options.ScenarioArgument,
    cases: options.CasesOption = None,
    until: Annotated[str | None, Option(metavar="DATE", help="help.forecast_until")] = None,
    horizon: Annotated[int, Option(metavar="WEEKS", help="help.forecast_horizon")] = 8,
    backtest: Annotated[bool, Option("--backtest", help="help.forecast_backtest")] = False,
    since: Annotated[str | None, Option(metavar="DATE", help="help.forecast_since")] = None,
    stride: Annotated[int | None, Option(metavar="WEEKS", help="help.forecast_stride")] = None,
    members: Annotated[str | None, Option(metavar="NAMES", help="help.forecast_members")] = None,
    snapshot: options.SnapshotOption = None,
    no_nowcast: options.NoNowcastOption = False,
    posterior: options.PosteriorOption = None,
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
    folder = out or options.default_folder(f"{chosen.name}-forecast")
    with shared_keywords(Message("cli.forecasting"), folder, force) as shared:
        result = chosen.forecast(
            tables.get("cases"),
            until=until,
            horizon=horizon,
            backtest=backtest,
            since=since,
            stride=stride,
            members=members,
            snapshots=[table_sources(read, cases=file)["cases"] for file in snapshot or ()],
            nowcast=not no_nowcast,
            posterior=posterior,
            seed=seed,
            threads=threads,
            **shared,
        )
    conclude(result.summary(), folder)
