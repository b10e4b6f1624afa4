"""zancudo reproduce"""

from __future__ import annotations

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from zancudo.cli import options
from zancudo.cli.console import echo, note, progress


def reproduce(
    paper: Annotated[
        str | None, Argument(metavar="[PAPER]", help="A short name or an author. By default, all.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print the claims as a JSON list.")] = False,
    out: Annotated[
        Path | None,
        Option("--out", metavar="DIR", help="Also write the table and redraw the figures there."),
    ] = None,
    force: options.ForceOption = False,
) -> None:
    """Compute the claims of the papers behind the catalogue, and give a verdict on each."""
    from zancudo.api.output import Output
    from zancudo.api.reproduce import check_papers
    from zancudo.report.reproduce.claims import claim_lines

    with progress("Reproducing") as show:
        findings = check_papers(paper, Output.of(out, force), show)
    if as_json:
        echo(json.dumps([asdict(finding) for finding in findings], indent=2))
    else:
        echo("\n".join(claim_lines(findings)))
    if out:
        note(f"Table and figures: {out}")
