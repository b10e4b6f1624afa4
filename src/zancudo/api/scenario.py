"""zancudo.Scenario"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from zancudo.api.model import Model
from zancudo.api.setup import Setup
from zancudo.errors import InputError
from zancudo.files.scenario.scenario_file import build_scenario

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from numpy.typing import ArrayLike

    from zancudo.api.analysis import Analysis
    from zancudo.api.fit import Fitted
    from zancudo.api.forecast import Forecast
    from zancudo.api.observed import ObservedInput


class Scenario:
    """A model on a network and a timeline, from the keys of a scenario file.

    `model` is a Model, a catalogue name or a path. `places` and `links` are DataFrames or paths.
    The other keys are plain numbers, dicts and lists. A Scenario never changes.
    """

    def __init__(self, model: Model | str | Path, **keys: Any) -> None:
        given = model._core if isinstance(model, Model) else model
        self._setup = Setup(build_scenario({"model": given, **keys}))

    @classmethod
    def _around(cls, setup: Setup) -> Self:
        front = cls.__new__(cls)
        front._setup = setup
        return front

    @property
    def name(self) -> str:
        return self._setup.scenario.name

    @property
    def model(self) -> Model:
        return Model._around(self._setup.scenario.model)

    def with_values(self, values: Mapping[str, float] | None = None, /, **more: float) -> Self:
        """A copy with parameters set everywhere, as `--set` does.

        It also takes `days`, `seasons`, `every` and `arrival_threshold`, where no parameter has
        that name. Use the mapping for a name such as `lambda`.
        """
        return self._around(self._setup.with_values({**(values or {}), **more}))

    def run(
        self,
        *,
        solver: str | None = None,
        rtol: float | None = None,
        atol: float | None = None,
        step: float | None = None,
        every: float | None = None,
        stochastic: bool | None = None,
        seed: int | None = None,
    ) -> xr.Dataset:
        """Simulate. Each compartment and counted flow of the result is (time, place).

        `solver` is "auto", "explicit", "stiff", "scipy", or "rk4" with a `step` in days.
        `every` is the days between rows of output. A `stochastic` run follows whole individuals,
        by the solver "auto", "exact" or "tau-leap", and `seed` fixes its chance.
        """
        from zancudo.simulate.run import run

        setup = self._set_up(
            every, solver=solver, rtol=rtol, atol=atol, step=step, stochastic=stochastic, seed=seed
        )
        return run(setup.scenario, setup.settings)

    def ensemble(
        self,
        values: Mapping[str, ArrayLike] | pd.DataFrame | None = None,
        *,
        runs: int | None = None,
        posterior: object = None,
        sampling: str | None = None,
        variables: str | Sequence[str] | None = None,
        bands: bool = False,
        solver: str | None = None,
        rtol: float | None = None,
        atol: float | None = None,
        step: float | None = None,
        every: float | None = None,
        stochastic: bool | None = None,
        seed: int | None = None,
        threads: int | None = None,
        scheduler: str | None = None,
        client: object = None,
        checkpoint: str | Path | None = None,
    ) -> xr.Dataset:
        """Many runs. Each compartment and counted flow of the result is (run, time, place).

        `values` gives parameters a value for each run, (runs,), or for each run and place. `runs`
        draws from [uncertain] that many times, by "sobol" or "lhs" `sampling`, for each row of
        `values`. `variables` keeps only those named; `bands` keeps quantiles in place of runs.
        With `posterior`, a fit or its folder, what was fitted is drawn from it.
        They run on `threads`, by default one for each core, or on a Dask cluster given by its
        `scheduler` address or `client`. `checkpoint` is a folder that keeps finished runs until the
        end, so that the same call resumes from them. The other keywords are those of `run`.
        """
        from zancudo.studies.ensemble.design import Design, as_points
        from zancudo.studies.ensemble.run import run_bands, run_each
        from zancudo.studies.execution import Checkpoint, workers_for

        setup = self._set_up(
            every, solver=solver, rtol=rtol, atol=atol, step=step, stochastic=stochastic, seed=seed
        )
        if values is not None:
            sweep = as_points(setup.scenario, values)
            setup = replace(setup, design=Design(runs, sweep=sweep))
        setup = setup.with_posterior(posterior, runs)
        design = setup.with_design(runs=runs, sampling=sampling).design or Design()
        if bands and variables is not None:
            raise InputError("bands are made for all variables, so give bands or variables.")
        names = [variables] if isinstance(variables, str) else variables
        run = run_bands if bands else partial(run_each, variables=names)
        with (
            workers_for(threads, scheduler, client) as workers,
            nullcontext() if checkpoint is None else Checkpoint(Path(checkpoint)) as saved,
        ):
            return run(setup.scenario, setup.settings, design, workers=workers, checkpoint=saved)

    def _set_up(self, every: float | None, **settings: Any) -> Setup:
        setup = self._setup.with_solver(**settings)
        return setup if every is None else setup.with_keys(every=every)

    def sensitivity(
        self,
        *,
        method: str = "sobol",
        output: str = "infections",
        place: str | None = None,
        runs: int | None = None,
        seed: int | None = None,
        out: str | Path | None = None,
        force: bool = False,
        lang: str = "en",
        threads: int | None = None,
        scheduler: str | None = None,
        client: object = None,
    ) -> pd.DataFrame:
        """Indices with 95% intervals: a row for each parameter, the most influential first.

        The keywords are the options of `zancudo sensitivity`. `attrs` has that command's
        `findings`, and the `failures` with their draws.
        """
        from zancudo.api.output import Output
        from zancudo.api.sensitivity import as_frame, question_of, study_sensitivity
        from zancudo.studies.execution import workers_for

        target = Output.of(out, force, lang)
        setup = self._setup.with_solver(seed=seed)
        question = question_of(setup, method, output, place, runs)
        with workers_for(threads, scheduler, client) as workers:
            study = study_sensitivity(setup, question, target, workers)
        return as_frame(study, target.tr)

    def plan(
        self,
        intervention: str,
        budget: float,
        *,
        cost: str | None = None,
        delay: str | None = None,
        runs: int | None = None,
        posterior: object = None,
        seed: int | None = None,
        out: str | Path | None = None,
        force: bool = False,
        lang: str = "en",
        threads: int | None = None,
        scheduler: str | None = None,
        client: object = None,
    ) -> pd.DataFrame:
        """The places where an intervention does most good: a row each, the most needed first.

        The keywords are the options of `zancudo plan`. `attrs` has that command's `findings`, the
        rows of its `strategies` and `budgets`, and whether the search was `exhaustive`.
        """
        from zancudo.api.output import Output
        from zancudo.api.plan import as_frame, question_of, study_plan, with_draws
        from zancudo.studies.execution import workers_for

        target = Output.of(out, force, lang)
        setup = with_draws(self._setup.with_solver(seed=seed), runs, posterior)
        question = question_of(setup.scenario, intervention, budget, cost, delay)
        with workers_for(threads, scheduler, client) as workers:
            found = study_plan(setup, question, target, workers)
        return as_frame(found, target.tr)

    def origin(
        self,
        arrivals: ObservedInput | None = None,
        *,
        cases: ObservedInput | None = None,
        out: str | Path | None = None,
        force: bool = False,
        lang: str = "en",
        threads: int | None = None,
        scheduler: str | None = None,
        client: object = None,
    ) -> pd.DataFrame:
        """Where the outbreak began: a row for each place, the likeliest first.

        `arrivals` or `cases` is a path, a DataFrame, or a dict of settings with `file`. The other
        keywords are the options of `zancudo origin`. `attrs` has its `findings` and `routes`.
        """
        from zancudo.api.observed import read_given
        from zancudo.api.origin import as_frame, study_origin
        from zancudo.api.output import Output
        from zancudo.studies.execution import workers_for

        target = Output.of(out, force, lang)
        if (arrivals is None) == (cases is None):
            raise InputError("give either arrivals or cases.")
        [table] = read_given(self._setup.scenario, arrivals=arrivals, cases=cases)
        with workers_for(threads, scheduler, client) as workers:
            return as_frame(study_origin(self._setup, table, target, workers), target.tr)

    def forecast(
        self,
        cases: ObservedInput,
        *,
        until: object = None,
        horizon: int = 8,
        backtest: bool = False,
        since: object = None,
        posterior: object = None,
        seed: int | None = None,
        out: str | Path | None = None,
        force: bool = False,
        lang: str = "en",
        threads: int | None = None,
    ) -> Forecast:
        """Weekly cases by place: `quantiles`, `arrivals`, and a backtest's `scores`.

        `cases` is a path, a DataFrame, or a dict of settings with `file`. The keywords are the
        options of `zancudo forecast`; `until` and `since` are dates or simulated days.
        """
        from zancudo.api.forecast import as_result, question_of, study_forecast
        from zancudo.api.observed import read_observed
        from zancudo.api.output import Output
        from zancudo.studies.execution import workers_for

        target = Output.of(out, force, lang)
        setup = self._setup.with_solver(seed=seed)
        question = question_of(setup, horizon, until, backtest, since)
        counts = read_observed("cases", cases, setup.scenario)
        with workers_for(threads) as workers:
            study = study_forecast(setup, counts, question, posterior, target, workers)
        return as_result(study, target.tr)

    def fit(
        self,
        cases: ObservedInput | None = None,
        *,
        arrivals: ObservedInput | None = None,
        steps: int | None = None,
        seed: int | None = None,
        out: str | Path | None = None,
        force: bool = False,
        lang: str = "en",
        threads: int | None = None,
        checkpoint: str | Path | None = None,
    ) -> Fitted:
        """Estimate what [uncertain] and [observe] give distributions for, as `zancudo fit` does.

        `cases` and `arrivals` are each a path, a DataFrame, or a dict of `file` and settings.
        `checkpoint` is a folder from which the same call resumes.
        """
        from zancudo.api.fit import Fitted, evidence_of, study_fit
        from zancudo.api.observed import read_given
        from zancudo.api.output import Output
        from zancudo.studies.execution import Checkpoint, Threads

        target = Output.of(out, force, lang)
        setup, workers = self._setup.with_solver(seed=seed), Threads(threads)
        tables = read_given(setup.scenario, cases=cases, arrivals=arrivals)
        evidence = evidence_of(setup.scenario, tables)
        with nullcontext() if checkpoint is None else Checkpoint(Path(checkpoint)) as saved:
            study = study_fit(setup, evidence, steps, target, workers, saved)
        return Fitted(study, target.tr)

    def to_sbml(self) -> str:
        """The text that `zancudo export --sbml` writes."""
        from zancudo.files.sbml import sbml_text

        return sbml_text(self._setup.scenario)

    def analyze(
        self,
        values: Mapping[str, float] | None = None,
        *,
        place: str | None = None,
        time: float = 0.0,
        scales: Mapping[str, str] | None = None,
        time_limit: float | None = None,
    ) -> Analysis:
        """The network's R0 on day `time`, and the mathematics of one `place` taken alone."""
        from zancudo.api.analysis import Analysis, study_of

        return Analysis(study_of(self._setup, values or {}, place, time, scales, time_limit))

    def _repr_html_(self) -> str:
        from zancudo.report.analysis.outline import scenario_html

        return scenario_html(self._setup.scenario)

    def __repr__(self) -> str:
        core = self._setup.scenario
        return (
            f'<Scenario "{core.name}": model "{core.model.name}", places '
            f"{len(core.network.places):,}, days {core.timeline.days:g}, "
            f"seasons {core.timeline.seasons}>"
        )
