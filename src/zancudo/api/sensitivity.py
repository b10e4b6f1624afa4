"""What scenario.sensitivity and the command of that name share."""

from __future__ import annotations

import pandas as pd

from zancudo._types import Progress
from zancudo.api.output import Output, warned
from zancudo.api.setup import Setup
from zancudo.api.table import Table
from zancudo.files.output.tables import write_csv
from zancudo.report.language.translator import Translator
from zancudo.report.sensitivity.findings import sensitivity_caveats, sensitivity_findings
from zancudo.report.sensitivity.page import render_sensitivity_report
from zancudo.studies.execution import Workers
from zancudo.studies.sensitivity.study import Sensitivity, SensitivityQuestion, sensitivity

_FILES = ("report.html", "sensitivity.csv", "failures.csv")


def question_of(
    setup: Setup, method: str, output: str, place: str | None, runs: int | None
) -> SensitivityQuestion:
    position = None if place is None else setup.scenario.network.places.find(str(place))
    return SensitivityQuestion(method, output, position, runs)


def study_sensitivity(
    setup: Setup,
    question: SensitivityQuestion,
    output: Output,
    workers: Workers | None = None,
    progress: Progress = lambda _: None,
) -> Sensitivity:
    # Chance would pass for interactions between parameters.
    settings = setup.deterministic_settings
    with output.claim(_FILES) as draft:
        study = sensitivity(setup.scenario, settings, question, workers, progress)
        if draft:
            (draft / "report.html").write_bytes(
                render_sensitivity_report(study, output.tr).encode()
            )
            write_csv(draft / "sensitivity.csv", study.columns())
            if study.measured.failures:
                write_csv(draft / "failures.csv", study.failure_columns())
    return study


def as_frame(study: Sensitivity, tr: Translator) -> pd.DataFrame:
    findings = sensitivity_findings(study, tr)
    warned(findings if study.constant else ())
    caveats = warned(sensitivity_caveats(study, tr))
    frame = Table(pd.DataFrame(study.columns()).set_index("parameter"))
    failures = pd.DataFrame(study.failure_columns()).to_dict("records")
    frame.attrs = {"findings": findings + caveats, "failures": failures}
    return frame
