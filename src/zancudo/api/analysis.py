"""What `model.analyze()` and `scenario.analyze()` return."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, cast

import sympy as sp

from zancudo.analysis.place import place_of_model, place_of_scenario
from zancudo.api.setup import Setup
from zancudo.errors import ComputationError, InputError
from zancudo.files.output.folder import output_folder
from zancudo.files.output.tables import write_csv
from zancudo.messages import Message, current_wording
from zancudo.model.model import Model
from zancudo.report.analysis.data import as_data, place_columns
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
    from zancudo.analysis.network.endemic import NetworkEquilibrium
    from zancudo.analysis.network.jansen_lloyd import Decomposition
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


class Analysis:
    """The mathematics of a model. Each part is worked out when it is first read.

    A part that does not exist, or could not be computed, raises ComputationError with the reason.
    """

    def __init__(self, study: Study) -> None:
        self._study = study

    @property
    def r0(self) -> float | None:
        """One host-to-host cycle; the network's if there are several places. See `reason`."""
        return self._study.threshold.r0 if self._study.threshold else None

    @property
    def spectral_radius(self) -> float | None:
        return self._study.threshold.spectral_radius if self._study.threshold else None

    @property
    def reason(self) -> str:
        """Why `r0` is None, if it is."""
        return current_wording().message(self._study.why_no_r0)

    @property
    def equations(self) -> dict[sp.Symbol, sp.Expr]:
        return dict(self._study.place.equations)

    @property
    def jacobian(self) -> sp.Matrix:
        return self._study.place.jacobian

    @property
    def reproduction(self) -> Reproduction:
        """F, V, the formula for R0 and its elasticities, at one place."""
        return self._had("reproduction", self._study.reproduction)

    @property
    def equilibria(self) -> tuple[Equilibrium, ...]:
        return self._had("equilibria", self._study.equilibria).points

    @property
    def dimensionless(self) -> Dimensionless:
        return self._had("dimensionless", self._study.dimensionless)

    @property
    def prevalence(self) -> Prevalence:
        return self._had("prevalence", self._study.prevalence)

    @property
    def conditions(self) -> dict[str, Finding]:
        """A1 to A5, under which R0 is a threshold."""
        return self._had("conditions", self._study.conditions)

    @property
    def invariance(self) -> Invariance:
        return self._had("invariance", self._study.invariance)

    @property
    def lyapunov(self) -> Lyapunov:
        return self._had("lyapunov", self._study.lyapunov)

    @property
    def endemic(self) -> NetworkEquilibrium:
        """The whole network's endemic equilibrium, with its stability."""
        return self._had("endemic", self._study.endemic)

    @property
    def jansen_lloyd(self) -> Decomposition:
        return self._had("jansen_lloyd", self._study.jansen_lloyd)

    @property
    def places(self) -> pd.DataFrame:
        """Each place's R0 alone, and its share of the network's."""
        import pandas as pd

        self._had("network", self._study.network)
        return pd.DataFrame(place_columns(self._study)).set_index("place")

    def plane(self, x: Varied, y: Varied) -> Plane:
        """R0 and the stable equilibria over two parameters."""
        return _worded(self._study.plane(_ranges(x, y)))

    def bifurcation(self, parameter: Varied) -> Bifurcation:
        """The equilibria and their stability along one parameter."""
        return _worded(self._study.bifurcation(_ranges(parameter)))

    def to_dict(self) -> dict[str, Any]:
        """What `zancudo analyze --json` prints."""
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
        """Write the folder that `zancudo analyze --out` writes."""
        with analysis_folder(Path(folder), force, Translator(lang)) as write:
            ranges = (_ranges(*plane or ()), _ranges(*[bifurcation] if bifurcation else ()))
            write(self._study, Sweeps.of(self._study, *ranges))

    def __repr__(self) -> str:
        return f'<Analysis of "{self._study.name}">'

    def __str__(self) -> str:
        return as_text(self._study, Sweeps(), Translator())

    def _repr_html_(self) -> str:
        tr = Translator()
        return framed(markup(WriteUp(self._study, Sweeps(), tr).digest(), tr))

    def _had(self, name: str, part: T | None) -> T:
        if part is None:
            reason = self._study.reasons.get(name, Message("analyze.needs_network"))
            raise ComputationError(Message("analyze.missing_part", part=name, reason=reason))
        return _worded(part)


def study_of(
    subject: Setup | Model,
    values: Mapping[str, float],
    place: str | None = None,
    time: float = 0.0,
    scales: Mapping[str, str] | None = None,
    time_limit: float | None = None,
) -> Study:
    """The study of a model, or of a scenario on one day, with some values set."""
    if not 0 <= time < float("inf"):
        raise InputError(Message("analyze.bad_time", time=time))
    if isinstance(subject, Setup):
        scenario = subject.with_values(values).scenario
        return Study(place_of_scenario(scenario, place, time), scenario, scales, time_limit)
    if place is not None:
        raise InputError(Message("analyze.no_places", name=subject.name))
    return Study(place_of_model(subject, values, time=time), None, scales, time_limit)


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


def _worded(part: T) -> T:
    """A copy of a part with its notes, claims and reasons as text."""
    found: Any = part
    if isinstance(part, Message):
        found = current_wording().message(part)
    elif isinstance(part, tuple):
        found = tuple(map(_worded, part))
    elif isinstance(part, dict):
        found = {key: _worded(item) for key, item in part.items()}
    elif is_dataclass(part) and type(part).__module__.startswith("zancudo.analysis."):
        found = replace(found, **{f.name: _worded(getattr(part, f.name)) for f in fields(part)})
    return cast(T, found)


def _ranges(*varied: Varied) -> Ranges:
    return dict((v, None) if isinstance(v, str) else (v[0], (v[1], v[2])) for v in varied)
