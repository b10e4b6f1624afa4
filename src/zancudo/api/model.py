"""The public `Model`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, NoReturn, Self, Unpack

from zancudo.api.keys import ModelKeys
from zancudo.files.model_file import build_model
from zancudo.messages import Message, current_wording
from zancudo.model import model as core

if TYPE_CHECKING:
    from pathlib import Path

    from zancudo._types import Progress
    from zancudo.api.analysis import Analysis
    from zancudo.api.study import CancelFlag, Language


class Model:
    """A compartmental model: flows between compartments, and moves between places.

    Parameters
    ----------
    **keys
        The keys of a model file, as plain dicts and lists. `populations` is required.

    Raises
    ------
    InputError
        With every fault that was found.

    Examples
    --------
    >>> zancudo.Model(
    ...     populations={"human": ["S", "I"]},
    ...     infected=["I"],
    ...     parameters={"beta": 0.3},
    ...     flows=[{"from": "S", "to": "I", "rate": "beta*S*I/population", "infection": True}],
    ... )
    <Model "model": S, I>
    """

    def __init__(self, **keys: Unpack[ModelKeys]) -> None:
        self._core = build_model(keys)

    @classmethod
    def _around(cls, model: core.Model) -> Self:
        front = cls.__new__(cls)
        front._core = model
        return front

    @property
    def name(self) -> str:
        """Its `name` key, or else the name of its file."""
        return self._core.name

    @property
    def compartments(self) -> tuple[str, ...]:
        """The names of its compartments, in order."""
        return self._core.compartments

    @property
    def parameters(self) -> dict[str, float]:
        """The model's own value of each parameter, which a scenario may replace."""
        return {name: parameter.value for name, parameter in self._core.parameters.items()}

    def analyze(
        self,
        values: Mapping[str, float] | None = None,
        *,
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
        """Derive the basic reproduction number, equilibria, stability and dimensionless form.

        Parameters
        ----------
        values : mapping of str to float, optional
            Values of parameters, or of `population`.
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
        >>> model = zancudo.load_model("sir")
        >>> round(model.analyze({"beta": 5e-4, "alpha": 0.25, "population": 1000}).r0, 2)
        2.0
        """
        from zancudo.api.analysis import analysis_of, study_of
        from zancudo.api.study import Driver

        driver = Driver(out=out, force=force, lang=lang, progress=progress, cancel=cancel)
        return analysis_of(
            study_of(self._core, values or {}, None, time, scales, time_limit, period), driver
        )

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> NoReturn:
            """`load` gives a Model for a model's name, and a newcomer then tries to run it."""
            from zancudo.api.scenario import Scenario

            if name.startswith("_") or not hasattr(Scenario, name):
                raise AttributeError(f"'Model' object has no attribute {name!r}")
            raise AttributeError(
                current_wording().message(Message("api.needs_scenario", name=name))
            )

    def _repr_html_(self) -> str:
        from zancudo.report.analysis.outline import model_html

        return model_html(self._core)

    def __repr__(self) -> str:
        return f'<Model "{self.name}": {", ".join(self.compartments)}>'
