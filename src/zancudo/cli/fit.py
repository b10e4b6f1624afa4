"""The command `zancudo fit`."""

from __future__ import annotations

from typing import Annotated, Any, cast

from typer import Option

from zancudo.cli import options
from zancudo.cli.study import chosen_scenario, conclude, resumable, shared_keywords
from zancudo.messages import Message


def fit(
    scenario: options.ScenarioArgument,
    cases: options.CasesOption = None,
    arrivals: options.ArrivalsOption = None,
    read: options.ReadOption = None,
    method: Annotated[str, Option(metavar="NAME", help="help.fit_method")] = "auto",
    window: Annotated[int | None, Option(metavar="WEEKS", help="help.fit_window")] = None,
    snapshot: options.SnapshotOption = None,
    no_nowcast: options.NoNowcastOption = False,
    steps: Annotated[int | None, Option(metavar="N", help="help.fit_steps")] = None,
    seed: options.SeedOption = None,
    values: options.SetOption = None,
    out: options.OutOption = None,
    force: options.ForceOption = False,
    threads: options.ThreadsOption = None,
    resume: options.ResumeOption = False,
) -> None:
    from zancudo.cli.observed import table_sources

    tables = table_sources(read, cases=cases, arrivals=arrivals)
    chosen = chosen_scenario(scenario, values)
    folder = out or options.default_folder(f"{chosen.name}-fit")
    with shared_keywords(Message("cli.fitting"), folder, force) as shared:
        result = chosen.fit(
            **tables,
            method=cast(Any, method),
            steps=steps,
            window=window,
            snapshots=[table_sources(read, cases=file)["cases"] for file in snapshot or ()],
            nowcast=not no_nowcast,
            seed=seed,
            threads=threads,
            checkpoint=resumable(folder, resume=resume, force=force),
            **shared,
        )
    conclude(result.summary(), folder)
