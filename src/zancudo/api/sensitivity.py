"""Global sensitivity analysis: the work behind `Scenario.sensitivity`, and its result."""

from __future__ import annotations

from pathlib import Path
from typing import ClassVar, Self

import pandas as pd

from zancudo.api.setup import Setup
from zancudo.api.study import REPORT, Driver, StudyTable
from zancudo.files.output.tables import write_csv
from zancudo.messages import (
    verbatim,
    warn,
)
from zancudo.report.language.translator import Translator
from zancudo.report.sensitivity.findings import (
    sensitivity_caveats,
    sensitivity_findings,
    sensitivity_table,
)
from zancudo.report.sensitivity.page import render_sensitivity_report
from zancudo.studies.sensitivity import study as core


class Sensitivity(StudyTable[core.Sensitivity]):
    """Sensitivity indices with 95% intervals: a row for each parameter, most influential first.

    Attributes
    ----------
    failures : DataFrame
        The runs that failed, with their draws. `attrs["failures"]` has the same rows.
    """

    failures: pd.DataFrame

    _metadata: ClassVar[list[str]] = [*StudyTable._metadata, "failures"]
    _FILES = (REPORT, "sensitivity.csv", "failures.csv")

    @classmethod
    def _tabulate(cls, study: core.Sensitivity, tr: Translator) -> Self:
        table = cls(pd.DataFrame(study.columns()).set_index("parameter"))
        table.failures = pd.DataFrame(study.failure_columns())
        table.attrs = {"failures": table.failures.to_dict("records")}
        return table

    def _findings(self, tr: Translator) -> list[str]:
        return sensitivity_findings(self._study, tr)

    def _details(self, tr: Translator) -> list[list[str]]:
        return [list(sensitivity_table(self._study, tr))]

    def _caveats(self, tr: Translator) -> list[str]:
        return list(sensitivity_caveats(self._study, tr))

    def _warn(self, tr: Translator) -> None:
        # The table is then all blanks, and only the findings say why.
        for finding in self.findings if self._study.constant and not tr.command_line else ():
            warn(verbatim(finding))
        super()._warn(tr)

    def _write(self, folder: Path, tr: Translator) -> None:
        study = self._study
        (folder / REPORT).write_bytes(render_sensitivity_report(study, tr).encode())
        write_csv(folder / "sensitivity.csv", study.columns())
        if study.measured.failures:
            write_csv(folder / "failures.csv", study.failure_columns())


def question_of(
    setup: Setup, method: str, output: str, place: str | None, runs: int | None
) -> core.SensitivityQuestion:
    position = None if place is None else setup.scenario.network.places.find(str(place))
    return core.SensitivityQuestion(method, output, position, runs)


def study_sensitivity(
    setup: Setup, question: core.SensitivityQuestion, driver: Driver
) -> Sensitivity:
    # Demographic stochasticity would pass for interactions between parameters.
    settings = setup.deterministic_settings
    return driver.conduct(
        Sensitivity,
        lambda job: core.sensitivity(setup.scenario, settings, question, job.workers, job.progress),
    )
