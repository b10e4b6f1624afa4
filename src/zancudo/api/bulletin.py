"""The weekly bulletin: the work behind `Scenario.bulletin`, and its result."""

from __future__ import annotations

import math
import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Self

import pandas as pd

from zancudo.api.forecast import day_ending
from zancudo.api.observed import ObservedInput, read_observed
from zancudo.api.setup import Setup
from zancudo.api.study import REPORT, Driver, StudyRecord, wrong_type
from zancudo.errors import InputError, Problem
from zancudo.files.output.tables import write_csv
from zancudo.files.output.workbook import write_workbook
from zancudo.files.stored import bulletin_file
from zancudo.messages import Message, Option
from zancudo.report.bulletin.findings import bulletin_caveats, bulletin_findings
from zancudo.report.bulletin.page import render_bulletin
from zancudo.report.display import findings_html
from zancudo.report.language.translator import Translator
from zancudo.studies.bulletin import study as core
from zancudo.studies.bulletin.tables import NAMES, tables

WORKBOOK = "bulletin.xlsx"


class Bulletin(StudyRecord[core.Bulletin]):
    """Where a disease stands in one epidemiological week.

    Attributes
    ----------
    week : str
        That week, as in "2024-W12".
    status : DataFrame
        A row for each place, with its cases, Rt, endemic channel, alert level and outlook.
    weeks, groups : DataFrame
        A row for each week of the last year: in each place, and in each group and the region.
    forecast : DataFrame
        The next four weeks' cases in all of those, with 90% intervals.
    """

    week: str
    status: pd.DataFrame
    weeks: pd.DataFrame
    groups: pd.DataFrame
    forecast: pd.DataFrame

    _FILES = (REPORT, WORKBOOK, *(f"{name}.csv" for name in NAMES))

    @classmethod
    def _tabulate(cls, study: core.Bulletin, tr: Translator) -> Self:
        result = cls()
        result.week = study.reported.week
        for name, columns in tables(study).items():
            setattr(result, name, pd.DataFrame(columns).astype({"date": "datetime64[s]"}))
        return result

    def _findings(self, tr: Translator) -> list[str]:
        return list(bulletin_findings(self._study, tr))

    def _caveats(self, tr: Translator) -> list[str]:
        return list(bulletin_caveats(self._study, tr))

    def _write(self, folder: Path, tr: Translator) -> None:
        (folder / REPORT).write_bytes(render_bulletin(self._study, tr).encode())
        sheets = {}
        for name, arrays in tables(self._study).items():
            sheets[tr(f"bulletin.sheet_{name}")] = columns = {
                k: v.tolist() for k, v in arrays.items()
            }
            write_csv(folder / f"{name}.csv", columns | {"date": map(str, columns["date"])})
        write_workbook(folder / WORKBOOK, sheets)
        kept = folder / bulletin_file.PAST / self.week
        kept.mkdir(parents=True)
        for name in self._FILES:
            shutil.copyfile(folder / name, kept / name)
        bulletin_file.write_issued(kept, self._study.issued)

    def _repr_html_(self) -> str:
        shown = self.status.set_index("name")[["cases", "nowcast", "incidence", "rt", "alert"]]
        return findings_html(self.findings, shown, self.caveats)

    def __repr__(self) -> str:
        return "\n".join(self.findings)


def study_bulletin(
    setup: Setup,
    cases: ObservedInput | None,
    until: object,
    snapshots: Sequence[ObservedInput],
    nowcast: bool,
    driver: Driver,
) -> Bulletin:
    scenario, settings = setup.scenario, setup.deterministic_settings
    last = math.inf if until is None else day_ending(setup, until, Option("until"))
    if not isinstance(snapshots, list | tuple):
        raise wrong_type("snapshots", snapshots, "list")
    counts, *earlier = (read_observed("cases", each, scenario) for each in (cases, *snapshots))
    reported = core.Reported.of(scenario, counts, last, earlier, settings.seed, final=not nowcast)
    previous = None
    if driver.out is not None:
        folder = Path(driver.out)
        kept = bulletin_file.past_weeks(folder)
        if reported.week in kept and not driver.force:
            message = Message("bulletin.already", week=reported.week, force=Option("force", True))
            raise InputError(Problem(message, file=str(folder)))
        # The files that a new week replaces are copies of one that is kept.
        driver = replace(driver, force=driver.force or bool(kept))
        previous = bulletin_file.read_previous(folder, reported.week)
    return driver.conduct(
        Bulletin,
        lambda job: core.bulletin(
            scenario, settings, reported, previous, job.workers, job.progress
        ),
    )
