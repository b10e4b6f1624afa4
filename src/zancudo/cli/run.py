"""The command `zancudo run`."""

from __future__ import annotations

from typing import Annotated

from typer import Option

from zancudo.cli import options
from zancudo.cli.console import language
from zancudo.cli.study import chosen_scenario, conclude, resumable, shared_keywords
from zancudo.errors import InputError
from zancudo.messages import Message


def run(
    scenario: options.ScenarioArgument,
    values: options.SetOption = None,
    out: options.OutOption = None,
    force: options.ForceOption = False,
    figures: Annotated[str | None, Option(metavar="png|pdf|svg", help="help.run_figures")] = None,
    trajectories: Annotated[bool, Option("--trajectories", help="help.run_trajectories")] = False,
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
    chosen = chosen_scenario(scenario, values)
    axes = options.sweep_axes(sweep)
    if both := options.set_values(values).keys() & axes.keys():
        raise InputError(Message("cli.swept_and_set", name=min(both)))
    asked = any(choice is not None for choice in (runs, posterior, sampling, sweep or None))
    is_ensemble = asked or chosen.is_ensemble
    if not is_ensemble and (resume or scheduler is not None):
        raise InputError(Message("cli.only_for_ensembles"))
    folder = out or options.default_folder(chosen.name)
    with shared_keywords(Message("cli.simulating"), folder, force) as shared:
        shared |= {"solver": solver, "rtol": rtol, "atol": atol, "step": step, "seed": seed}
        shared |= {"stochastic": stochastic or None, "figures": figures}
        if is_ensemble:
            shared |= {"sampling": sampling}
            result = chosen.ensemble(
                sweep=axes or None,
                bands=True,
                runs=runs,
                posterior=posterior,
                trajectories=trajectories,
                threads=threads,
                scheduler=scheduler,
                checkpoint=resumable(folder, resume=resume, force=force),
                **shared,
            )
        else:
            result = chosen.run(trajectories=trajectories, threads=threads, **shared)
    conclude(result.summary(language()), folder)
