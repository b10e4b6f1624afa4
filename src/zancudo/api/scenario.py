"""The public `Scenario`. Each study's module is imported when its method is called."""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self, Unpack

from zancudo._types import Progress
from zancudo.api.keys import ScenarioKeys
from zancudo.api.model import Model
from zancudo.api.setup import PosteriorInput, Setup
from zancudo.api.study import CancelFlag, Driver, Job, Language
from zancudo.errors import InputError
from zancudo.files.scenario import editing
from zancudo.files.scenario.scenario_file import build_scenario
from zancudo.messages import Message, Option

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from distributed import Client
    from numpy.typing import ArrayLike

    from zancudo.api.analysis import Analysis
    from zancudo.api.bulletin import Bulletin
    from zancudo.api.fit import Fitted
    from zancudo.api.forecast import Forecast
    from zancudo.api.observed import ObservedInput
    from zancudo.api.origin import Origins
    from zancudo.api.plan import Plan
    from zancudo.api.results import FigureFormat, Results
    from zancudo.api.sensitivity import Sensitivity

Solver = Literal[
    "auto", "explicit", "dop853", "stiff", "bdf", "rk4", "scipy", "exact", "gillespie", "tau-leap"
]


class Scenario:
    """A model on a network of places and a timeline. It never changes; its methods give copies.

    Parameters
    ----------
    model : Model, str or Path
        A model, a catalogue name, or a model file.
    **keys
        The keys of a scenario file, as plain numbers, dicts and lists. `places` and `days` are
        required. A table is a DataFrame, a path, or a dict of `file` and its settings.

    Raises
    ------
    InputError
        With every fault that was found.

    Examples
    --------
    >>> zancudo.Scenario(
    ...     "sir",
    ...     places=pd.DataFrame({"id": ["A"], "population": [5000]}),
    ...     days=200,
    ...     initial={"S": "population - I", "I": 10},
    ... )
    <Scenario "scenario": model "sir", places 1, days 200, seasons 1>
    """

    def __init__(self, model: Model | str | Path, **keys: Unpack[ScenarioKeys]) -> None:
        given = model._core if isinstance(model, Model) else model
        self._setup = Setup(build_scenario({"model": given, **keys}))

    @classmethod
    def _around(cls, setup: Setup) -> Self:
        front = cls.__new__(cls)
        front._setup = setup
        return front

    @property
    def is_ensemble(self) -> bool:
        """Whether it was read from an ensemble's `results.nc`, whose design `ensemble` repeats."""
        return self._setup.design is not None

    @property
    def name(self) -> str:
        """Its `name` key, or else the name of its file."""
        return self._setup.scenario.name

    @property
    def model(self) -> Model:
        """The model that it runs."""
        return Model._around(self._setup.scenario.model)

    @property
    def places(self) -> pd.DataFrame:
        """A new table of its places: `id`, `name`, `population`, and any other columns."""
        return editing.places_table(self._setup.scenario.network.places)

    @property
    def links(self) -> pd.DataFrame:
        """A new table of its directed links: `from`, `to`, `traffic`, and any other columns.

        A two-way road has a row for each direction. Dated traffic is given as its mean.
        """
        return editing.links_table(self._setup.scenario.network)

    @property
    def parameters(self) -> dict[str, float]:
        """Each parameter's general value. Zones, columns and weather may replace it locally."""
        core = self._setup.scenario
        return {**self.model.parameters, **core.parameters, **core.overrides}

    @property
    def interventions(self) -> list[dict[str, Any]]:
        """Its `[[interventions]]`, as new dicts whose times are in days."""
        return list(self.to_dict()["interventions"])

    @property
    def uncertain(self) -> dict[str, Any]:
        """Its `[uncertain]` table, as a new dict of distributions."""
        return dict(self.to_dict()["uncertain"])

    def to_dict(self) -> dict[str, Any]:
        """The keys that name no other file, such as `days`, `initial` and `events`.

        Returns
        -------
        dict
            New dicts and lists, which `replace` takes. Times are in days. Parameters that
            `with_values` set are not among them: see `parameters`.

        Examples
        --------
        >>> zancudo.load("ayacucho").to_dict()["seasons"]
        4
        """
        return editing.inline_keys(self._setup.scenario)

    def replace(
        self, model: Model | str | Path | None = None, **keys: Unpack[ScenarioKeys]
    ) -> Self:
        """A copy with some keys replaced, checked as any new scenario is.

        Parameters
        ----------
        model : Model, str or Path, optional
            Another model.
        **keys
            Keys of a scenario file. Each replaces the whole of that key, and None removes it.
            Paths are relative to the working folder. A new `start_date` keeps events and
            interventions on the same days from the start.

        Returns
        -------
        Scenario

        Examples
        --------
        >>> scenario = zancudo.load("ayacucho")
        >>> busier = scenario.replace(links=scenario.links.eval("traffic = 2 * traffic"))
        >>> spray = {"name": "spray", "start": 30, "scale": {"mu_M": 2}}
        >>> sprayed = scenario.replace(interventions=[*scenario.interventions, spray])
        """
        changes: dict[str, Any] = dict(keys)
        if model is not None:
            changes["model"] = model._core if isinstance(model, Model) else model
        scenario = editing.edited(self._setup.scenario, changes)
        return self._around(replace(self._setup, scenario=scenario))

    def with_values(self, values: Mapping[str, float] | None = None, /, **more: float) -> Self:
        """A copy with parameters set everywhere, as `--set` does.

        Parameters
        ----------
        values : mapping of str to float, optional
            Values by name. Use this for a name, such as `lambda`, that cannot be a keyword.
        **more : float
            Likewise. `days`, `seasons`, `every` and `arrival_threshold` can be set too, where
            no parameter has that name.

        Returns
        -------
        Scenario

        Examples
        --------
        >>> fewer_visits = zancudo.load("ayacucho").with_values(sigma_H=0.01, seasons=7)
        """
        return self._around(self._setup.with_values({**(values or {}), **more}))

    def run(
        self,
        *,
        solver: Solver | None = None,
        rtol: float | None = None,
        atol: float | None = None,
        step: float | None = None,
        every: float | None = None,
        stochastic: bool | None = None,
        seed: int | None = None,
        out: str | Path | None = None,
        force: bool = False,
        lang: Language = "en",
        figures: FigureFormat | None = None,
        trajectories: bool = False,
        threads: int | None = None,
        progress: Progress | None = None,
        cancel: CancelFlag | None = None,
    ) -> Results:
        """Simulate the scenario once.

        Parameters
        ----------
        solver : str, optional
            For ODEs: "auto" (the default), "explicit" or "dop853", "stiff" or "bdf", "rk4" or
            "scipy". If stochastic: "auto", "exact" or "gillespie", or "tau-leap".
        rtol, atol : float, optional
            The relative tolerance, and the absolute one in individuals.
        step : float, optional
            In days: the step of "rk4", or the longest step of another solver.
        every : float, optional
            The days between rows of output.
        stochastic : bool, optional
            Simulate whole individuals as a Markov jump process, in place of ODEs.
        seed : int, optional
            The seed of the random numbers; by default, 0.
        out : str or Path, optional
            A folder to write the report and tables in, as the command does. It is claimed first.
        force : bool, default False
            Replace earlier results in `out`.
        lang : {"en", "es", "pt"}, default "en"
            The language of the findings and the report.
        figures : {"png", "pdf", "svg"}, optional
            Also write figures for publication, in this format.
        trajectories : bool, default False
            Write `trajectories.csv` even past 2 million rows.
        threads : int, optional
            The most threads that a large network is shared between; by default, one for each core.
        progress : callable, optional
            Called now and then with the share that is done, from 0 to 1.
        cancel : threading.Event, optional
            Set it, from any thread, to stop the call, which then raises `Cancelled`.

        Returns
        -------
        Results
            A Dataset in which each compartment and counted flow is (time, place).

        Raises
        ------
        ComputationError
            If the solver fails. The message says where and when.

        Examples
        --------
        >>> result = zancudo.load("ayacucho").run()
        >>> result["attack_rate"].dims
        ('place',)
        """
        from zancudo.api.results import simulate
        from zancudo.simulate.run import run
        from zancudo.studies.execution.workers import Threads

        most_threads = Threads(threads).count()
        driver = Driver(out=out, force=force, lang=lang, progress=progress, cancel=cancel)
        setup = self._set_up(
            every, solver=solver, rtol=rtol, atol=atol, step=step, stochastic=stochastic, seed=seed
        )

        def compute(job: Job) -> xr.Dataset:
            return run(setup.scenario, setup.settings, job.progress, most_threads)

        return simulate(setup.scenario, compute, figures, trajectories, driver)

    def ensemble(
        self,
        values: Mapping[str, ArrayLike] | pd.DataFrame | None = None,
        *,
        sweep: Mapping[str, ArrayLike] | None = None,
        runs: int | None = None,
        posterior: PosteriorInput | None = None,
        sampling: Literal["sobol", "lhs"] | None = None,
        variables: str | Sequence[str] | None = None,
        bands: bool = False,
        solver: Solver | None = None,
        rtol: float | None = None,
        atol: float | None = None,
        step: float | None = None,
        every: float | None = None,
        stochastic: bool | None = None,
        seed: int | None = None,
        out: str | Path | None = None,
        force: bool = False,
        lang: Language = "en",
        figures: FigureFormat | None = None,
        trajectories: bool = False,
        threads: int | None = None,
        scheduler: str | None = None,
        client: Client | None = None,
        checkpoint: str | Path | None = None,
        progress: Progress | None = None,
        cancel: CancelFlag | None = None,
    ) -> Results:
        """Simulate many runs: a parameter sweep, Monte Carlo draws, or both.

        Parameters
        ----------
        values : mapping or DataFrame, optional
            A value of each named parameter for each run, (runs,), or each run and place.
        sweep : mapping, optional
            In place of `values`: the axes of a grid, whose every combination is run.
        runs : int, optional
            Draw from `[uncertain]` this many times, for each row of `values` or `sweep`.
        posterior : Fitted, str or Path, optional
            A fit, or its folder. What it estimated is drawn from it.
        sampling : {"sobol", "lhs"}, optional
            A scrambled Sobol sequence (the default), or a Latin hypercube.
        variables : str or sequence of str, optional
            Keep the curves of these alone. It cannot go with `bands` or `out`.
        bands : bool, default False
            Keep quantiles over the runs, in place of each run's curves.
        solver : str, optional
            For ODEs: "auto" (the default), "explicit" or "dop853", "stiff" or "bdf", "rk4" or
            "scipy". If stochastic: "auto", "exact" or "gillespie", or "tau-leap".
        rtol, atol : float, optional
            The relative tolerance, and the absolute one in individuals.
        step : float, optional
            In days: the step of "rk4", or the longest step of another solver.
        every : float, optional
            The days between rows of output.
        stochastic : bool, optional
            Simulate whole individuals as a Markov jump process, in place of ODEs.
        seed : int, optional
            The seed of the random numbers; by default, 0.
        out : str or Path, optional
            A folder to write the report and tables in, as the command does. It is claimed first.
        force : bool, default False
            Replace earlier results in `out`.
        lang : {"en", "es", "pt"}, default "en"
            The language of the findings and the report.
        figures : {"png", "pdf", "svg"}, optional
            Also write figures for publication, in this format.
        trajectories : bool, default False
            Write `trajectories.csv` even past 2 million rows.
        threads : int, optional
            The cores to use; by default, all. The result does not depend on it.
        scheduler, client : str or distributed.Client, optional
            A Dask cluster to compute on, by its address or by its client.
        checkpoint : str or Path, optional
            A folder that keeps finished work until the end, so that the same call resumes.
        progress : callable, optional
            Called now and then with the share that is done, from 0 to 1.
        cancel : threading.Event, optional
            Set it, from any thread, to stop the call, which then raises `Cancelled`.

        Returns
        -------
        Results
            A Dataset in which each compartment and counted flow is (run, time, place), or with
            `bands` (quantile, time, place).

        Examples
        --------
        >>> result = zancudo.load("ayacucho").ensemble({"sigma_H": [0.01, 0.02, 0.04]})
        >>> result.sizes["run"]
        3
        """
        from zancudo.api.results import simulate
        from zancudo.studies.ensemble.design import Design, as_points, grid
        from zancudo.studies.ensemble.run import run_bands, run_each

        driver = Driver(
            out=out,
            force=force,
            lang=lang,
            threads=threads,
            scheduler=scheduler,
            client=client,
            checkpoint=checkpoint,
            progress=progress,
            cancel=cancel,
        )
        setup = self._set_up(
            every, solver=solver, rtol=rtol, atol=atol, step=step, stochastic=stochastic, seed=seed
        )
        if values is not None and sweep is not None:
            raise InputError(
                Message("api.give_either", options=[Option("values"), Option("sweep")])
            )
        if values is not None:
            setup = replace(setup, design=Design(runs, sweep=as_points(setup.scenario, values)))
        axes = {n: as_points(setup.scenario, {n: axis})[n] for n, axis in (sweep or {}).items()}
        setup = setup.with_posterior(posterior, runs)
        setup = setup.with_design(runs=runs, sampling=sampling, sweep=grid(axes) if axes else None)
        if variables is not None and (bands or out is not None):
            raise InputError(
                Message("api.bands_and_variables" if bands else "api.out_and_variables")
            )
        names = [variables] if isinstance(variables, str) else variables
        run = partial(
            run_bands if bands else partial(run_each, variables=names),
            setup.scenario,
            setup.settings,
            setup.design or Design(),
        )

        def compute(job: Job) -> xr.Dataset:
            return run(workers=job.workers, checkpoint=job.checkpoint, progress=job.progress)

        return simulate(setup.scenario, compute, figures, trajectories, driver)

    def _set_up(self, every: float | None, **settings: Any) -> Setup:
        setup = self._setup.with_solver(**settings)
        return setup if every is None else setup.with_keys(every=every)

    def sensitivity(
        self,
        *,
        method: Literal["sobol", "morris", "prcc"] = "sobol",
        output: Literal["infections", "peak", "arrival", "r0"] = "infections",
        place: str | None = None,
        runs: int | None = None,
        seed: int | None = None,
        out: str | Path | None = None,
        force: bool = False,
        lang: Language = "en",
        threads: int | None = None,
        scheduler: str | None = None,
        client: Client | None = None,
        progress: Progress | None = None,
        cancel: CancelFlag | None = None,
    ) -> Sensitivity:
        """Rank the uncertain parameters by global sensitivity analysis.

        Parameters
        ----------
        method : {"sobol", "morris", "prcc"}, default "sobol"
            Sobol indices, Morris's elementary effects, or partial rank correlation.
        output : {"infections", "peak", "arrival", "r0"}, default "infections"
            The result to explain.
        place : str, optional
            Explain its value in this place, and not in the whole network.
        runs : int, optional
            The most runs to make. More narrow the intervals.
        seed : int, optional
            The seed of the random numbers; by default, 0.
        out : str or Path, optional
            A folder to write the report and tables in, as the command does. It is claimed first.
        force : bool, default False
            Replace earlier results in `out`.
        lang : {"en", "es", "pt"}, default "en"
            The language of the findings and the report.
        threads : int, optional
            The cores to use; by default, all. The result does not depend on it.
        scheduler, client : str or distributed.Client, optional
            A Dask cluster to compute on, by its address or by its client.
        progress : callable, optional
            Called now and then with the share that is done, from 0 to 1.
        cancel : threading.Event, optional
            Set it, from any thread, to stop the call, which then raises `Cancelled`.

        Returns
        -------
        Sensitivity
            A DataFrame of indices with 95% intervals, the most influential parameter first.

        Examples
        --------
        >>> zancudo.load("ayacucho").sensitivity(method="morris").head(3)  # doctest: +SKIP
        """
        from zancudo.api.sensitivity import question_of, study_sensitivity

        driver = Driver(
            out=out,
            force=force,
            lang=lang,
            threads=threads,
            scheduler=scheduler,
            client=client,
            progress=progress,
            cancel=cancel,
        )
        setup = self._setup.with_solver(seed=seed)
        return study_sensitivity(setup, question_of(setup, method, output, place, runs), driver)

    def plan(
        self,
        intervention: str,
        budget: float,
        *,
        cost: str | None = None,
        delay: str | None = None,
        flow: str | None = None,
        runs: int | None = None,
        posterior: PosteriorInput | None = None,
        horizon: int | None = None,
        seed: int | None = None,
        out: str | Path | None = None,
        force: bool = False,
        lang: Language = "en",
        threads: int | None = None,
        scheduler: str | None = None,
        client: Client | None = None,
        progress: Progress | None = None,
        cancel: CancelFlag | None = None,
    ) -> Plan:
        """Choose the places where an intervention does most good, within a budget.

        Parameters
        ----------
        intervention : str
            The name of one of the scenario's interventions.
        budget : float
            The most places to treat or, with `cost`, the most to pay.
        cost : str, optional
            The column of the table of places that holds each one's cost.
        delay : str, optional
            Delay arrival at this place, in place of averting infections.
        flow : str, optional
            A counted flow to avert in place of infections, such as hospital cases.
        runs : int, optional
            Plan for the mean of this many draws of the uncertain values.
        posterior : Fitted, str or Path, optional
            A fit, or its folder. What it estimated is drawn from it.
        horizon : int, optional
            The weeks after the fit's data to answer for. By default, 12 if the fit has a present
            state, or else up to the scenario's end.
        seed : int, optional
            The seed of the random numbers; by default, 0.
        out : str or Path, optional
            A folder to write the report and tables in, as the command does. It is claimed first.
        force : bool, default False
            Replace earlier results in `out`.
        lang : {"en", "es", "pt"}, default "en"
            The language of the findings and the report.
        threads : int, optional
            The cores to use; by default, all. The result does not depend on it.
        scheduler, client : str or distributed.Client, optional
            A Dask cluster to compute on, by its address or by its client.
        progress : callable, optional
            Called now and then with the share that is done, from 0 to 1.
        cancel : threading.Event, optional
            Set it, from any thread, to stop the call, which then raises `Cancelled`.

        Returns
        -------
        Plan
            A DataFrame with a row for each place, the most needed first.

        Examples
        --------
        >>> plan = zancudo.load("piura/control.toml").plan("control", 5)  # doctest: +SKIP
        >>> plan.strategies  # doctest: +SKIP
        """
        from zancudo.api.plan import question_of, study_plan, with_draws

        driver = Driver(
            out=out,
            force=force,
            lang=lang,
            threads=threads,
            scheduler=scheduler,
            client=client,
            progress=progress,
            cancel=cancel,
        )
        setup = with_draws(self._setup.with_solver(seed=seed), runs, posterior, horizon)
        setup = replace(setup, scenario=setup.scenario.counting(flow))
        question = question_of(setup.scenario, intervention, budget, cost, delay)
        return study_plan(setup, question, driver)

    def origin(
        self,
        arrivals: ObservedInput | None = None,
        *,
        cases: ObservedInput | None = None,
        out: str | Path | None = None,
        force: bool = False,
        lang: Language = "en",
        threads: int | None = None,
        scheduler: str | None = None,
        client: Client | None = None,
        progress: Progress | None = None,
        cancel: CancelFlag | None = None,
    ) -> Origins:
        """Rank the places where an outbreak may have begun, and trace its routes.

        Parameters
        ----------
        arrivals, cases : str, Path, DataFrame or dict, optional
            One of the two: when places were reached, or their cases. A dict has `file`, and
            the settings to read it by.
        out : str or Path, optional
            A folder to write the report and tables in, as the command does. It is claimed first.
        force : bool, default False
            Replace earlier results in `out`.
        lang : {"en", "es", "pt"}, default "en"
            The language of the findings and the report.
        threads : int, optional
            The cores to use; by default, all. The result does not depend on it.
        scheduler, client : str or distributed.Client, optional
            A Dask cluster to compute on, by its address or by its client.
        progress : callable, optional
            Called now and then with the share that is done, from 0 to 1.
        cancel : threading.Event, optional
            Set it, from any thread, to stop the call, which then raises `Cancelled`.

        Returns
        -------
        Origins
            A DataFrame with a row for each place, the likeliest first.

        Examples
        --------
        >>> zancudo.load("piura/scenario.toml").origin(cases="dengue.csv")  # doctest: +SKIP
        """
        from zancudo.api.origin import study_origin

        driver = Driver(
            out=out,
            force=force,
            lang=lang,
            threads=threads,
            scheduler=scheduler,
            client=client,
            progress=progress,
            cancel=cancel,
        )
        return study_origin(self._setup, arrivals, cases, driver)

    def forecast(
        self,
        cases: ObservedInput | None = None,
        *,
        until: str | datetime.date | float | None = None,
        horizon: int = 8,
        backtest: bool = False,
        since: str | datetime.date | float | None = None,
        stride: int | None = None,
        members: str | Sequence[str] | None = None,
        snapshots: Sequence[ObservedInput] = (),
        nowcast: bool = True,
        posterior: PosteriorInput | None = None,
        seed: int | None = None,
        out: str | Path | None = None,
        force: bool = False,
        lang: Language = "en",
        threads: int | None = None,
        progress: Progress | None = None,
        cancel: CancelFlag | None = None,
    ) -> Forecast:
        """Forecast weekly cases by place, from an ensemble of the model and of statistics.

        Parameters
        ----------
        cases : str, Path, DataFrame or dict, optional
            The reported cases; by default, those of the scenario's `[cases]`. A dict has `file`,
            and the settings to read it by.
        until : str, date or float, optional
            Use no data after this date, or this simulated day.
        horizon : int, default 8
            The weeks to look ahead.
        backtest : bool, default False
            Also forecast from each past week, and score those forecasts.
        since : str, date or float, optional
            The first date, or day, to backtest from.
        stride : int, optional
            The weeks between a backtest's origins. By default 1, or more on a large table.
        members : str or list of str, optional
            Some of "mechanistic", "autoregression" and "endemic_epidemic"; by default, all.
            "mechanistic" is the scenario's model.
        snapshots : list of tables, optional
            Earlier versions of `cases`, from which to learn how late reports come.
        nowcast : bool, default True
            Correct the last weeks if they are unfinished. With False, all counts are final.
        posterior : Fitted, str or Path, optional
            A fit, or its folder. What it estimated is drawn from it.
        seed : int, optional
            The seed of the random numbers; by default, 0.
        out : str or Path, optional
            A folder to write the report and tables in, as the command does. It is claimed first.
        force : bool, default False
            Replace earlier results in `out`.
        lang : {"en", "es", "pt"}, default "en"
            The language of the findings and the report.
        threads : int, optional
            The cores to use; by default, all. The result does not depend on it.
        progress : callable, optional
            Called now and then with the share that is done, from 0 to 1.
        cancel : threading.Event, optional
            Set it, from any thread, to stop the call, which then raises `Cancelled`.

        Returns
        -------
        Forecast

        Examples
        --------
        >>> scenario = zancudo.load("piura/scenario.toml")  # doctest: +SKIP
        >>> scenario.forecast("dengue.csv", horizon=4).quantiles  # doctest: +SKIP
        """
        from zancudo.api.forecast import question_of, study_forecast

        driver = Driver(
            out=out, force=force, lang=lang, threads=threads, progress=progress, cancel=cancel
        )
        setup = self._setup.with_solver(seed=seed)
        question = question_of(
            setup,
            until,
            since,
            members,
            horizon=horizon,
            backtest=backtest,
            stride=stride,
            nowcast=nowcast,
        )
        return study_forecast(setup, cases, snapshots, question, posterior, driver)

    def bulletin(
        self,
        cases: ObservedInput | None = None,
        *,
        until: str | datetime.date | None = None,
        snapshots: Sequence[ObservedInput] = (),
        nowcast: bool = True,
        seed: int | None = None,
        out: str | Path | None = None,
        force: bool = False,
        lang: Language = "en",
        threads: int | None = None,
        progress: Progress | None = None,
        cancel: CancelFlag | None = None,
    ) -> Bulletin:
        """Make the latest week's bulletin: cases, endemic channel, Rt, alerts, forecast and plan.

        Parameters
        ----------
        cases : str, Path, DataFrame or dict, optional
            The reported cases; by default, those of the scenario's `[cases]`.
        until : str or date, optional
            Use only what was known on this date.
        snapshots : list of tables, optional
            Earlier versions of `cases`, from which to learn how late reports come.
        nowcast : bool, default True
            Correct the last weeks if they are unfinished. With False, all counts are final.
        seed : int, optional
            The seed of the random numbers; by default, 0.
        out : str or Path, optional
            The folder of the region's bulletins. Each week's is kept there, and is compared with
            the one before.
        force : bool, default False
            Replace a bulletin of the same week in `out`.
        lang : {"en", "es", "pt"}, default "en"
            The language of the findings and the page.
        threads : int, optional
            The cores to use; by default, all. The result does not depend on it.
        progress : callable, optional
            Called now and then with the share that is done, from 0 to 1.
        cancel : threading.Event, optional
            Set it, from any thread, to stop the call, which then raises `Cancelled`.

        Returns
        -------
        Bulletin

        Examples
        --------
        >>> zancudo.load("valley").bulletin(out="bulletins").status  # doctest: +SKIP
        """
        from zancudo.api.bulletin import study_bulletin

        driver = Driver(
            out=out, force=force, lang=lang, threads=threads, progress=progress, cancel=cancel
        )
        setup = self._setup.with_solver(seed=seed)
        return study_bulletin(setup, cases, until, snapshots, nowcast, driver)

    def fit(
        self,
        cases: ObservedInput | None = None,
        *,
        arrivals: ObservedInput | None = None,
        method: Literal["auto", "nuts", "langevin", "ensemble"] = "auto",
        steps: int | None = None,
        window: int | None = None,
        snapshots: Sequence[ObservedInput] = (),
        nowcast: bool = True,
        seed: int | None = None,
        out: str | Path | None = None,
        force: bool = False,
        lang: Language = "en",
        threads: int | None = None,
        checkpoint: str | Path | None = None,
        progress: Progress | None = None,
        cancel: CancelFlag | None = None,
    ) -> Fitted:
        """Sample the Bayesian posterior of every parameter that has a prior.

        The priors are the distributions in the scenario's `[uncertain]` and `[observe]`. With
        `[variation]`, it also estimates each place's course and present state.

        Parameters
        ----------
        cases, arrivals : str, Path, DataFrame or dict, optional
            The data: either, or both. A dict has `file`, and the settings to read it by.
        method : {"auto", "nuts", "langevin", "ensemble"}, default "auto"
            The sampler. By default, NUTS, or the Langevin approximation where parameters vary
            by week or there are many unknowns; ensemble MCMC where there is no gradient.
        steps : int, optional
            The most steps of each MCMC chain, rounded up to a multiple of 50. By default, 5000.
        window : int, optional
            Fit only this many of the last weeks, in place of the `window` in `[observe]`.
        snapshots : list of tables, optional
            Earlier versions of the table of cases, which show how late its reports come.
        nowcast : bool, default True
            Allow for last weeks whose reports are still coming in.
        seed : int, optional
            The seed of the random numbers; by default, 0.
        out : str or Path, optional
            A folder to write the report and tables in, as the command does. It is claimed first.
        force : bool, default False
            Replace earlier results in `out`.
        lang : {"en", "es", "pt"}, default "en"
            The language of the findings and the report.
        threads : int, optional
            The cores to use; by default, all. The result does not depend on it.
        checkpoint : str or Path, optional
            A folder that keeps finished work until the end, so that the same call resumes.
        progress : callable, optional
            Called now and then with the share that is done, from 0 to 1.
        cancel : threading.Event, optional
            Set it, from any thread, to stop the call, which then raises `Cancelled`.

        Returns
        -------
        Fitted

        Examples
        --------
        >>> scenario = zancudo.load("piura/scenario.toml")  # doctest: +SKIP
        >>> fitted = scenario.fit("dengue.csv")  # doctest: +SKIP
        >>> scenario.ensemble(posterior=fitted, bands=True)  # doctest: +SKIP
        """
        from zancudo.api.fit import FitQuestion, study_fit

        driver = Driver(
            out=out,
            force=force,
            lang=lang,
            threads=threads,
            checkpoint=checkpoint,
            progress=progress,
            cancel=cancel,
        )
        question = FitQuestion(method, steps, window, snapshots, nowcast)
        return study_fit(self._setup.with_solver(seed=seed), cases, arrivals, question, driver)

    def to_sbml(self) -> str:
        """The scenario as an SBML Level 3 document, which `zancudo export --sbml` writes.

        Returns
        -------
        str

        Examples
        --------
        >>> Path("model.xml").write_text(zancudo.load("ayacucho").to_sbml())  # doctest: +SKIP
        """
        from zancudo.files.sbml import sbml_text
        from zancudo.simulate.run import starting_state

        scenario = self._setup.scenario
        settles = scenario.burn_in or scenario.endemic_start
        return sbml_text(scenario, starting_state(scenario) if settles else None)

    def analyze(
        self,
        values: Mapping[str, float] | None = None,
        *,
        place: str | None = None,
        time: float = 0.0,
        scales: Mapping[str, str] | None = None,
        time_limit: float | None = None,
        period: float | None = None,
        out: str | Path | None = None,
        force: bool = False,
        lang: Language = "en",
        progress: Progress | None = None,
        cancel: CancelFlag | None = None,
    ) -> Analysis:
        """Derive the network's basic reproduction number, and analyse one place taken alone.

        Parameters
        ----------
        values : mapping of str to float, optional
            Values to set first, as by `with_values`.
        place : str, optional
            The id of the place whose equations are analysed.
        time : float, default 0
            The day whose rates and interventions are used.
        scales : mapping of str to str, optional
            For the dimensionless form: the scale of `t`, a species or a compartment.
        time_limit : float, optional
            The seconds allowed for all the work, though numbers always get 5. By default, 30.
        period : float, optional
            The days of one cycle, such as 365, over which to find the periodic R0.
        out : str or Path, optional
            A folder in which to write the reports, which works out every part at once.
        force : bool, default False
            Replace earlier results in `out`.
        lang : {"en", "es", "pt"}, default "en"
            The language of the reports.
        progress : callable, optional
            Called with the share of the parts that are done.
        cancel : threading.Event, optional
            Once set, the part under way stops with `Cancelled`.

        Returns
        -------
        Analysis
            Each of its parts is worked out when it is first read.

        Examples
        --------
        >>> zancudo.load("ayacucho").analyze().r0 > 1
        True
        """
        from zancudo.api.analysis import analysis_of, study_of

        driver = Driver(out=out, force=force, lang=lang, progress=progress, cancel=cancel)
        return analysis_of(
            study_of(self._setup, values or {}, place, time, scales, time_limit, period), driver
        )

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
