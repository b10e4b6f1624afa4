"""zancudo compare"""

from __future__ import annotations

from typing import Annotated

from typer import Argument, Option

from zancudo.cli import options
from zancudo.cli.console import progress
from zancudo.cli.study import conclude


def compare(
    a: Annotated[
        str, Argument(metavar="A", help="The baseline: a scenario file, name or results.nc.")
    ],
    b: Annotated[str, Argument(metavar="B", help="The alternative, likewise.")],
    values: options.SetOption = None,
    values_b: Annotated[
        list[str] | None,
        Option("--set-b", metavar="NAME=VALUE", help="As --set, which acts on both, for B alone."),
    ] = None,
    out: options.OutOption = None,
    force: options.ForceOption = False,
    lang: options.LangOption = "en",
    runs: options.RunsOption = None,
    posterior: options.PosteriorOption = None,
    stochastic: options.StochasticOption = False,
    seed: options.SeedOption = None,
    threads: options.ThreadsOption = None,
    scheduler: options.SchedulerOption = None,
) -> None:
    """Show the infections that B averts, and the arrivals it delays, against A."""
    from zancudo.api.compare import compare_runs, findings_of, in_step, pending
    from zancudo.api.output import Output
    from zancudo.report.language.translator import Translator
    from zancudo.studies.execution import workers_for

    words = Translator(lang)
    both = options.set_values(values)
    first, second = pending(a, both), pending(b, both | options.set_values(values_b))
    first, second = in_step(
        first, second, runs, posterior, stochastic=stochastic or None, seed=seed
    )
    folder = out or options.default_folder(f"{first.scenario.name}-vs-{second.scenario.name}")
    with workers_for(threads, scheduler) as workers, progress("Simulating") as show:
        comparison = compare_runs(first, second, Output(folder, force, words), workers, show)
    conclude(words, folder, [*findings_of(comparison, words), *words.notice()])
