"""zancudo.reproduce"""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path

import pandas as pd

from zancudo._types import Progress
from zancudo.api.output import Output
from zancudo.files.output.tables import write_csv
from zancudo.report.reproduce.claims import claim_columns
from zancudo.studies.reproduce.check import ClaimCheck, check
from zancudo.studies.reproduce.papers import Paper, read_papers
from zancudo.studies.reproduce.subjects import CaseCache

TABLE = "claims.csv"


def reproduce(
    paper: str | None = None, *, out: str | Path | None = None, force: bool = False
) -> pd.DataFrame:
    """Each claim of the papers, published beside computed, with a verdict.

    `paper` is a short name or an author. With `out`, this also writes the folder that
    `zancudo reproduce --out` writes.
    """
    findings = check_papers(paper, Output.of(out, force))
    return pd.DataFrame(map(asdict, findings))


def check_papers(
    wanted: str | None,
    output: Output,
    progress: Progress = lambda _: None,
) -> list[ClaimCheck]:
    papers, cases = read_papers(wanted), CaseCache()
    claims = [(paper, name) for paper in papers for name in paper.claims]
    figures = [(paper, name) for paper in papers for name in paper.figures] if output.folder else []
    files = [TABLE, *(_figure_file(paper, name) for paper, name in figures)]
    findings, steps = [], len(claims) + len(figures)
    with output.claim(files) as draft:
        for done, (paper, name) in enumerate(claims, 1):
            findings.append(check(paper, name, cases))
            progress(done / steps)
        if draft:
            from zancudo.report.reproduce.figures import write_paper_figure

            write_csv(draft / TABLE, claim_columns(findings))
            for done, (paper, name) in enumerate(figures, len(claims) + 1):
                write_paper_figure(paper, name, cases, draft / _figure_file(paper, name))
                progress(done / steps)
    return findings


def _figure_file(paper: Paper, name: str) -> str:
    return f"{paper.name}-{name}.png"
