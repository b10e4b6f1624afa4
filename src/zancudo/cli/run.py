"""zancudo run"""

from __future__ import annotations

from contextlib import nullcontext
from typing import Annotated

from typer import Option

from zancudo.cli import options
from zancudo.cli.console import note, progress
from zancudo.cli.resuming import resumable
from zancudo.cli.study import chosen_setup, conclude
from zancudo.errors import InputError


def run(
    scenario: options.ScenarioArgument,
    values: options.SetOption = None,
    out: options.OutOption = None,
    force: options.ForceOption = False,
    lang: options.LangOption = "en",
    figures: Annotated[
        str | None, Option(metavar="png|pdf|svg", help="Also write figures for publication.")
    ] = None,
    trajectories: Annotated[
        bool, Option("--trajectories", help="Write trajectories.csv even past 2 million rows.")
    ] = False,
    runs: options.RunsOption = None,
    posterior: options.PosteriorOption = None,
    sampling: options.SamplingOption = None,
    sweep: options.SweepOption = None,
    stochastic: options.StochasticOption = False,
    seed: options.SeedOption = None,
    threads: options.ThreadsOption = None,
    scheduler: options.SchedulerOption = None,
    resume: options.ResumeOption = False,
    solver: options.SolverOption = None,
    rtol: options.RtolOption = None,
    atol: options.AtolOption = None,
    step: options.StepOption = None,
) -> None:
    """Simulate a scenario, and write a report and tables."""
    from zancudo.api.results import run_folder, scenario_of
    from zancudo.report.caveats import caveats
    from zancudo.report.ensemble.findings import ensemble_caveats, ensemble_findings
    from zancudo.report.language.translator import Translator
    from zancudo.report.run.findings import findings
    from zancudo.studies.execution import workers_for

    words = Translator(lang)
    setup = chosen_setup(scenario, values, seed)
    setup = setup.with_solver(
        solver=solver, rtol=rtol, atol=atol, step=step, stochastic=stochastic or None
    )
    points = options.sweep_points(sweep)
    setup = setup.with_posterior(posterior, runs)
    setup = setup.with_design(runs=runs, sampling=sampling, sweep=points)
    if setup.design and (both := options.set_values(values).keys() & setup.design.sweep.keys()):
        raise InputError(f'"{min(both)}" is swept, so it cannot also be set.')
    if not setup.design and (resume or scheduler is not None):
        raise InputError("--resume and --scheduler are for ensembles. Add --runs or --sweep.")
    folder = out or options.default_folder(setup.scenario.name)
    with (
        workers_for(threads, scheduler) as workers,
        resumable(folder, resume=resume, force=force) if setup.design else nullcontext() as saved,
        run_folder(folder, force, figures, trajectories, words) as write,
    ):
        with progress("Simulating") as show:
            result = setup.simulate(show, workers, saved)
        ran = scenario_of(result) if setup.design else setup.scenario
        if figures:
            note("Drawing figures")
        write(ran, result)
    if setup.design:
        sentences = ensemble_findings(ran, result, words) + ensemble_caveats(ran, result, words)
    else:
        sentences = findings(ran, result, words) + caveats(ran, words)
    conclude(words, folder, [*sentences, *words.notice()])
