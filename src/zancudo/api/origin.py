"""Source detection: the work behind `Scenario.origin`, and its result."""

from __future__ import annotations

from pathlib import Path
from typing import ClassVar, Self

import pandas as pd

from zancudo.api.observed import ObservedInput, names_cases, read_given
from zancudo.api.setup import Setup
from zancudo.api.study import REPORT, Driver, StudyTable
from zancudo.errors import InputError
from zancudo.files.output.tables import write_csv
from zancudo.messages import Message, Option
from zancudo.report.language.translator import Translator
from zancudo.report.origin.findings import origin_caveats, origin_findings
from zancudo.report.origin.page import render_origin_report
from zancudo.studies.origin import study as core
from zancudo.studies.origin.observations import observations_of


class Origins(StudyTable[core.Origins]):
    """Candidate origins of an outbreak: a row for each place, the likeliest first.

    Attributes
    ----------
    routes : DataFrame
        The likely routes of spread from the best origin. `attrs["routes"]` has the same rows.
    endemic : bool
        Whether the disease is endemic in the cases given. The ranking then means nothing.
    """

    routes: pd.DataFrame
    endemic: bool

    _metadata: ClassVar[list[str]] = [*StudyTable._metadata, "routes", "endemic"]
    _FILES = (REPORT, "origins.csv", "routes.csv")

    @classmethod
    def _tabulate(cls, study: core.Origins, tr: Translator) -> Self:
        table = cls(pd.DataFrame(study.ranking_columns()).set_index("place"))
        table.routes = pd.DataFrame(study.route_columns())
        table.endemic = study.endemic
        table.attrs = {"routes": table.routes.to_dict("records"), "endemic": study.endemic}
        return table

    def _findings(self, tr: Translator) -> list[str]:
        return list(origin_findings(self._study, tr))

    def _caveats(self, tr: Translator) -> list[str]:
        return list(origin_caveats(self._study, tr))

    def _write(self, folder: Path, tr: Translator) -> None:
        study = self._study
        (folder / REPORT).write_bytes(render_origin_report(study, tr).encode())
        write_csv(folder / "origins.csv", study.ranking_columns())
        write_csv(folder / "routes.csv", study.route_columns())


def study_origin(
    setup: Setup, arrivals: ObservedInput | None, cases: ObservedInput | None, driver: Driver
) -> Origins:
    given = [table for table in (arrivals, cases) if table is not None]
    if len(given) > 1 or not (given or names_cases(setup.scenario)):
        either = [Option(role, metavar="FILE") for role in ("arrivals", "cases")]
        raise InputError(Message("api.give_either", options=either))
    scenario, settings = setup.scenario, setup.deterministic_settings
    [table] = read_given(scenario, arrivals=arrivals, cases=cases)
    observed = observations_of(table, scenario)
    return driver.conduct(
        Origins,
        lambda job: core.find_origins(scenario, settings, observed, job.workers, job.progress),
    )
