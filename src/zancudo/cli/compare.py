"""The command `zancudo compare`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from zancudo.cli import options
from zancudo.cli.study import conclude, shared_keywords
from zancudo.messages import Message

if TYPE_CHECKING:
    from zancudo import Results, Scenario


def compare(
    a: Annotated[str, Argument(metavar="A", help="help.compare_a")],
    b: Annotated[str, Argument(metavar="B", help="help.compare_b")],
    values: options.SetOption = None,
    values_b: Annotated[
        list[str] | None,
        Option("--set-b", metavar="NAME=VALUE", help="help.compare_set_b"),
    ] = None,
    flow: Annotated[str | None, Option(metavar="NAME", help="help.compare_flow")] = None,
    out: options.OutOption = None,
    force: options.ForceOption = False,
    runs: options.RunsOption = None,
    posterior: options.PosteriorOption = None,
    horizon: Annotated[int | None, Option(metavar="WEEKS", help="help.decision_horizon")] = None,
    stochastic: options.StochasticOption = False,
    seed: options.SeedOption = None,
    threads: options.ThreadsOption = None,
    scheduler: options.SchedulerOption = None,
) -> None:
    from zancudo import compare

    both = options.set_values(values)
    (name_a, first), (name_b, second) = (
        _side(a, both),
        _side(b, both | options.set_values(values_b)),
    )
    folder = out or options.default_folder(f"{name_a}-vs-{name_b}")
    with shared_keywords(Message("cli.simulating"), folder, force) as shared:
        result = compare(
            first,
            second,
            stochastic=stochastic or None,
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


def _side(reference: str, values: dict[str, float]) -> tuple[str, Results | Scenario]:
    """A side with its name. A stored result runs again only if values are set."""
    from zancudo import load_scenario, open_results
    from zancudo.files import catalog

    path = catalog.find(reference, "scenario", "model")
    if path.suffix.lower() == ".nc" and not values:
        result = open_results(path)
        return str(result.attrs.get("scenario", path.stem)), result
    scenario = load_scenario(reference).with_values(values)
    return scenario.name, scenario
