"""What scenario.origin and the command of that name share."""

from __future__ import annotations

import pandas as pd

from zancudo._types import Progress
from zancudo.api.output import Output, warned
from zancudo.api.setup import Setup
from zancudo.api.table import Table
from zancudo.files.output.tables import write_csv
from zancudo.report.language.translator import Translator
from zancudo.report.origin.findings import origin_caveats, origin_findings
from zancudo.report.origin.page import render_origin_report
from zancudo.scenario.observed import Arrivals, Cases
from zancudo.studies.execution import Workers
from zancudo.studies.origin.observations import observations_of
from zancudo.studies.origin.study import Origins, find_origins

_FILES = ("report.html", "origins.csv", "routes.csv")


def study_origin(
    setup: Setup,
    table: Arrivals | Cases,
    output: Output,
    workers: Workers | None = None,
    progress: Progress = lambda _: None,
) -> Origins:
    settings = setup.deterministic_settings
    observed = observations_of(table, setup.scenario)
    with output.claim(_FILES) as draft:
        study = find_origins(setup.scenario, settings, observed, workers, progress)
        if draft:
            (draft / "report.html").write_bytes(render_origin_report(study, output.tr).encode())
            write_csv(draft / "origins.csv", study.ranking_columns())
            write_csv(draft / "routes.csv", study.route_columns())
    return study


def as_frame(study: Origins, tr: Translator) -> pd.DataFrame:
    caveats = warned(origin_caveats(study, tr))
    frame = Table(pd.DataFrame(study.ranking_columns()).set_index("place"))
    routes = pd.DataFrame(study.route_columns()).to_dict("records")
    frame.attrs = {"findings": [*origin_findings(study, tr), *caveats], "routes": routes}
    return frame
