"""Replication of the papers behind the catalogue: `zancudo.reproduce`."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path

import pandas as pd

from zancudo._types import Progress
from zancudo.api.study import (
    CancelFlag,
    Driver,
)
from zancudo.files.output.tables import write_csv
from zancudo.report.reproduce.claims import claim_columns
from zancudo.studies.reproduce.check import ClaimCheck, check
from zancudo.studies.reproduce.papers import Paper, read_papers
from zancudo.studies.reproduce.subjects import CaseCache

TABLE = "claims.csv"


def reproduce(
    paper: str | None = None,
    *,
    out: str | Path | None = None,
    force: bool = False,
    progress: Progress | None = None,
    cancel: CancelFlag | None = None,
) -> pd.DataFrame:
    """Compute the claims of the papers behind the catalogue, and give a verdict on each.

    Parameters
    ----------
    paper : str, optional
        A paper's short name, or an author. By default, all papers.
    out : str or Path, optional
        A folder to write the table and the papers' redrawn figures in.
    force : bool, default False
        Replace earlier results in `out`.
    progress : callable, optional
        Called now and then with the share that is done, from 0 to 1.
    cancel : threading.Event, optional
        Set it, from any thread, to stop the call, which then raises `Cancelled`.

    Returns
    -------
    DataFrame
        A row for each claim: what was published, what was computed, and the verdict.

    Examples
    --------
    >>> claims = zancudo.reproduce()  # doctest: +SKIP
    >>> claims["verdict"].value_counts()  # doctest: +SKIP
    """
    driver = Driver(out=out, force=force, progress=progress, cancel=cancel)
    return pd.DataFrame(map(asdict, check_papers(paper, driver)))


def check_papers(wanted: str | None, driver: Driver) -> list[ClaimCheck]:
    papers, cases = read_papers(wanted), CaseCache()
    claims = [(paper, name) for paper in papers for name in paper.claims]
    figures = (
        [(paper, name) for paper in papers for name in paper.figures]
        if driver.out is not None
        else []
    )
    files = [TABLE, *(_figure_file(paper, name) for paper, name in figures)]
    findings, steps = [], len(claims) + len(figures)
    with driver.begin(files) as job:
        for done, (paper, name) in enumerate(claims, 1):
            findings.append(check(paper, name, cases))
            job.progress(done / steps)
        if draft := job.draft:
            from zancudo.report.reproduce.figures import write_paper_figure

            write_csv(draft / TABLE, claim_columns(findings))
            for done, (paper, name) in enumerate(figures, len(claims) + 1):
                write_paper_figure(paper, name, cases, draft / _figure_file(paper, name))
                job.progress(done / steps)
    return findings


def _figure_file(paper: Paper, name: str) -> str:
    return f"{paper.name}-{name}.png"
