"""What `model.analyze()` and `scenario.analyze()` return."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, cast

import sympy as sp

from zancudo._types import is_real
from zancudo.analysis.place import place_of_model, place_of_scenario
from zancudo.api.setup import Setup
from zancudo.api.study import Driver, wrong_type
from zancudo.errors import ComputationError, InputError
from zancudo.files.output.folder import output_folder
from zancudo.files.output.tables import write_csv
from zancudo.messages import Message, Option
from zancudo.model.model import Model
from zancudo.report.analysis.data import as_data, place_columns
from zancudo.report.analysis.findings import caveats, findings
from zancudo.report.analysis.latex import write_latex
from zancudo.report.analysis.terminal import render_text
from zancudo.report.analysis.web import markup, render_page
from zancudo.report.analysis.write_up import Sweeps, WriteUp
from zancudo.report.display import framed
from zancudo.report.language.translator import Translator
from zancudo.studies.analysis import Ranges, Study

if TYPE_CHECKING:
    import pandas as pd

    from zancudo.analysis.equilibria.all_equilibria import Equilibrium
    from zancudo.analysis.network.confirmation import Confirmation, Outcome
    from zancudo.analysis.network.equilibria import DiseaseFreeOption, NetworkEquilibrium
    from zancudo.analysis.network.generation_interval import GenerationInterval
    from zancudo.analysis.network.jansen_lloyd import Decomposition
    from zancudo.analysis.network.periodic import PeriodicReproduction
    from zancudo.analysis.proofs.invariance import Finding, Invariance
    from zancudo.analysis.proofs.lyapunov import Lyapunov
    from zancudo.analysis.proofs.prevalence import Prevalence
    from zancudo.analysis.sweep.bifurcation import Bifurcation
    from zancudo.analysis.sweep.planes import Plane
    from zancudo.analysis.threshold import Reproduction
    from zancudo.analysis.units.dimensions import Dimensionless

T = TypeVar("T")
Varied = str | tuple[str, float, float]
"""A parameter's name, or its name with the ends of its range."""

_FILES = (
    "report.html",
    "report.tex",
    "analysis.json",
    "r0.csv",
    *(f"figures/{name}.pdf" for name in ("plane", "bifurcation", "r0-alone", "r0-share")),
)


class MissingPart(ComputationError, AttributeError):
    """A part of an analysis does not exist, or could not be computed. `hasattr` is then False."""


class Analysis:
    """The mathematics of a model or scenario: R0, equilibria, stability, proofs and units.

    `Model.analyze` and `Scenario.analyze` return it. Each part is worked out when it is first
    read, and all share one time limit. A part that does not exist, or could not be computed,
    raises a `ComputationError` with the reason, and `hasattr` is False for it. Formulas are SymPy
    objects over plain symbols. Notes, claims and reasons within a part are text.

    Examples
    --------
    >>> analysis = zancudo.load("sir").analyze()
    >>> round(analysis.r0, 2), analysis.verdict
    (3.0, 'spreads')
    >>> hasattr(analysis, "jansen_lloyd")
    False
    """

    def __init__(self, study: Study, lang: str = "en") -> None:
        self._study, self._tr = study, Translator(lang)

    @property
    def r0(self) -> float | None:
        """The basic reproduction number, for one cycle from host to host.

        It is the network's if there are several places. If it is None, `reason` says why.
        """
        return self._study.r0

    @property
    def spectral_radius(self) -> float | None:
        """The spectral radius of the next-generation matrix. It passes 1 when R0 does."""
        return found.spectral_radius if (found := self._study.thresholds) else None

    @property
    def reason(self) -> str:
        """Why `r0` is None or infinite, if it is."""
        return self._tr.message(self._study.why_no_r0)

    @property
    def type_reproduction(self) -> dict[str, float]:
        """The type-reproduction number of each species that can be infected."""
        return dict(found.by_species) if (found := self._study.thresholds) else {}

    @property
    def periodic_r0(self) -> float | None:
        """R0 over a cycle, if the analysis was given a `period`."""
        return found.r0 if (found := self._study.periodic) else None

    @property
    def verdict(self) -> Outcome | None:
        """What a few cases do: "spreads", "dies out", "threshold" or "disputed".

        It is None if it could not be tested, or if rates vary in time and there is no `period`.
        """
        return found.verdict if (found := self._study.confirmation) else None

    @property
    def findings(self) -> list[str]:
        """The main results, as the sentences that open the report."""
        return list(findings(self._study, self._tr))

    @property
    def caveats(self) -> list[str]:
        """Where, when and under what assumptions the numbers were taken."""
        return list(caveats(self._study, self._tr))

    @property
    def confirmation(self) -> Confirmation:
        """The tests behind `verdict`: the Jacobian's growth rate, a run, and any disagreement."""
        found = self._study.confirmation
        return self._had("periodic" if self._study.period else "confirmation", found)

    @property
    def periodic(self) -> PeriodicReproduction:
        """R0 over a cycle, with the dominant Floquet multiplier."""
        needs = Message("analyze.needs_period", option=Option("period"))
        return self._had("periodic", self._study.periodic, needs)

    @property
    def disease_free_states(self) -> list[DiseaseFreeOption]:
        """The disease-free equilibria, each with its R0. The first is the one that is used."""
        return self._had("disease_free_states", self._study.disease_free_states)

    @property
    def generation_interval(self) -> GenerationInterval:
        """The time from one host's infection to the next's, at one place."""
        return self._had("generation_interval", self._study.generation_interval)

    @property
    def equations(self) -> dict[sp.Symbol, sp.Expr]:
        """The rate of change of each compartment, at one place."""
        return self._had("equations", self._study.equations)

    @property
    def jacobian(self) -> sp.Matrix:
        """The Jacobian of `equations`, in their order."""
        return self._had("jacobian", self._study.jacobian)

    @property
    def reproduction(self) -> Reproduction:
        """F, V, the formula for R0 and its elasticities, at one place."""
        return self._had("reproduction", self._study.reproduction)

    @property
    def equilibria(self) -> tuple[Equilibrium, ...]:
        """The equilibria of one place, feasible ones first, with their stability."""
        return self._had("equilibria", self._study.equilibria).points

    @property
    def dimensionless(self) -> Dimensionless:
        """The nondimensionalised equations, with their Π groups."""
        return self._had("dimensionless", self._study.dimensionless)

    @property
    def prevalence(self) -> Prevalence:
        """The equation of the share infected, for two compartments and a changing population."""
        return self._had("prevalence", self._study.prevalence)

    @property
    def conditions(self) -> dict[str, Finding]:
        """Conditions A1 to A5, under which R0 is a threshold."""
        return self._had("conditions", self._study.conditions)

    @property
    def invariance(self) -> Invariance:
        """Whether counts stay non-negative, and each population within a bound."""
        return self._had("invariance", self._study.invariance)

    @property
    def lyapunov(self) -> Lyapunov:
        """A Lyapunov function for the disease-free equilibrium, and where it is one."""
        return self._had("lyapunov", self._study.lyapunov)

    @property
    def endemic(self) -> NetworkEquilibrium:
        """The whole network's endemic equilibrium, with its stability."""
        return self._had("endemic", self._study.endemic)

    @property
    def jansen_lloyd(self) -> Decomposition:
        """The spatial modes of a network of identical places."""
        return self._had("jansen_lloyd", self._study.jansen_lloyd)

    @property
    def places(self) -> pd.DataFrame:
        """Each place's R0 alone, and its share of the network's."""
        import pandas as pd

        self._had("network", self._study.network)
        return pd.DataFrame(place_columns(self._study)).set_index("place")

    def plane(self, x: Varied, y: Varied) -> Plane:
        """Map R0 and the stable equilibria of one place over two parameters.

        Parameters
        ----------
        x, y : str or (str, float, float)
            A parameter's name, or its name with the ends of its range.

        Returns
        -------
        Plane
            The grid `xs` by `ys`, with `r0`, the `threshold` curves and the stable `regions`.

        Examples
        --------
        >>> zancudo.load("sir").analyze().plane("beta", ("alpha", 0.01, 1)).r0.shape
        (41, 41)
        """
        self._study.restart_clock()
        return self._had("plane", self._study.plane(_ranges(x, y)))

    def bifurcation(self, parameter: Varied) -> Bifurcation:
        """Follow the equilibria of one place along a parameter.

        Parameters
        ----------
        parameter : str or (str, float, float)
            A parameter's name, or its name with the ends of its range.

        Returns
        -------
        Bifurcation
            The `branches` of equilibria, and the `points` at which their stability changes.

        Examples
        --------
        >>> (point,) = zancudo.load("sir").analyze().bifurcation("beta").points
        >>> point.kind, point.direction
        ('transcritical', 'forward')
        """
        self._study.restart_clock()
        return self._had("bifurcation", self._study.bifurcation(_ranges(parameter)))

    def to_dict(self) -> dict[str, Any]:
        """Give every part as plain data.

        Returns
        -------
        dict
            The contents of `analysis.json`. Formulas are text.

        Examples
        --------
        >>> zancudo.load("sir").analyze().to_dict()["verdict"]
        'spreads'
        """
        return as_data(self._study, Sweeps())

    def save(
        self,
        folder: str | Path,
        *,
        force: bool = False,
        plane: tuple[Varied, Varied] | None = None,
        bifurcation: Varied | None = None,
        lang: str = "en",
    ) -> None:
        """Write the HTML and LaTeX reports, `analysis.json`, and for a network `r0.csv`.

        Parameters
        ----------
        folder : str or Path
            Where to write.
        force : bool
            Whether to replace earlier results there.
        plane : pair of str or (str, float, float), optional
            The parameters of the plane. By default, one of transmission and one of recovery.
        bifurcation : str or (str, float, float), optional
            The parameter of the bifurcation diagram. By default, one of transmission.
        lang : {"en", "es", "pt"}
            The language of the reports.

        Examples
        --------
        >>> analysis.save("sir-analysis", bifurcation="alpha")  # doctest: +SKIP
        """
        with analysis_folder(Path(folder), force, Translator(lang)) as write:
            ranges = (_ranges(*plane or ()), _ranges(*[bifurcation] if bifurcation else ()))
            self._study.restart_clock()
            write(self._study, Sweeps.of(self._study, *ranges))

    def __repr__(self) -> str:
        return f'<Analysis of "{self._study.name}">'

    def __str__(self) -> str:
        return as_text(self._study, Sweeps(), self._tr)

    def _repr_html_(self) -> str:
        tr = self._tr
        return framed(markup(WriteUp(self._study, Sweeps(), tr).digest(), tr))

    def _had(self, name: str, part: T | None, needs: Message | None = None) -> T:
        if part is None:
            reason = self._study.reasons.get(name, needs or Message("analyze.needs_network"))
            raise MissingPart(Message("analyze.missing_part", part=name, reason=reason))
        return _worded(part, self._tr)


def study_of(
    subject: Setup | Model,
    values: Mapping[str, float],
    place: str | None = None,
    time: float = 0.0,
    scales: Mapping[str, str] | None = None,
    time_limit: float | None = None,
    period: float | None = None,
) -> Study:
    """The study of a model, or of a scenario on one day, with some values set."""
    for name, number in {"time": time, "time_limit": time_limit, "period": period}.items():
        if not is_real(number) and (number is not None or name == "time"):
            raise wrong_type(name, number, "float")
    if not 0 <= time < float("inf"):
        raise InputError(Message("analyze.bad_time", time=time))
    if isinstance(subject, Setup):
        scenario = subject.with_values(values).scenario
        return Study(place_of_scenario(scenario, place, time), scenario, scales, time_limit, period)
    if place is not None:
        raise InputError(Message("analyze.no_places", name=subject.name))
    return Study(place_of_model(subject, values, time=time), None, scales, time_limit, period)


def analysis_of(study: Study, driver: Driver) -> Analysis:
    """The result of `analyze`. With a folder to write, every part is worked out at once."""
    if driver.cancel is not None:
        study.cancelled = driver.cancel.is_set
    study.progress = driver.report
    analysis = Analysis(study, driver.lang)
    if driver.out is not None:
        analysis.save(driver.out, force=driver.force, lang=driver.lang)
        driver.report(1.0)
    return analysis


def as_text(study: Study, sweeps: Sweeps, tr: Translator, columns: int = 100) -> str:
    """The write-up that a terminal shows."""
    return render_text(WriteUp(study, sweeps, tr).document(), tr, columns)


def as_json(study: Study, sweeps: Sweeps, escaped: bool = False) -> str:
    """The text of analysis.json.

    With `escaped` it is ASCII, which every console passes on unharmed.
    """
    return json.dumps(as_data(study, sweeps), indent=2, allow_nan=False, ensure_ascii=escaped)


@contextmanager
def analysis_folder(
    folder: Path, force: bool, tr: Translator
) -> Iterator[Callable[[Study, Sweeps], None]]:
    """Claim a folder before the work, and give the function that fills it."""

    def write(study: Study, sweeps: Sweeps) -> None:
        (draft / "analysis.json").write_bytes(as_json(study, sweeps).encode())
        document = WriteUp(study, sweeps, tr, illustrated=True).document()
        (draft / "report.html").write_bytes(render_page(document, tr).encode())
        write_latex(document, tr, draft / "report.tex")
        if study.network:
            write_csv(draft / "r0.csv", place_columns(study))

    with output_folder(folder, _FILES, force=force) as draft:
        yield write


def _worded(part: T, tr: Translator) -> T:
    """A copy of a part with its notes, claims and reasons as text."""
    found: Any = part
    if isinstance(part, Message):
        found = tr.message(part)
    elif isinstance(part, tuple):
        found = tuple(_worded(item, tr) for item in part)
    elif isinstance(part, dict):
        found = {key: _worded(item, tr) for key, item in part.items()}
    elif is_dataclass(part) and type(part).__module__.startswith("zancudo.analysis."):
        found = replace(found, **{f.name: _worded(getattr(part, f.name), tr) for f in fields(part)})
    return cast(T, found)


def _ranges(*varied: Varied) -> Ranges:
    return dict((v, None) if isinstance(v, str) else (v[0], (v[1], v[2])) for v in varied)
