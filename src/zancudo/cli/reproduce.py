"""The command `zancudo reproduce`."""

from __future__ import annotations

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from zancudo.cli import options
from zancudo.cli.console import echo, note, progress
from zancudo.messages import Message


def reproduce(
    paper: Annotated[str | None, Argument(metavar="PAPER", help="help.reproduce_paper")] = None,
    as_json: Annotated[bool, Option("--json", help="help.reproduce_json")] = False,
    out: Annotated[
        Path | None,
        Option("--out", metavar="DIR", help="help.reproduce_out"),
    ] = None,
    force: options.ForceOption = False,
) -> None:
    from zancudo.api.reproduce import check_papers
    from zancudo.api.study import Driver
    from zancudo.report.reproduce.claims import claim_lines

    with progress(Message("cli.reproducing")) as show:
        findings = check_papers(paper, Driver(out=out, force=force, progress=show))
    if as_json:
        echo(json.dumps([asdict(finding) for finding in findings], indent=2))
    else:
        echo("\n".join(claim_lines(findings)))
    if out:
        note(Message("cli.table_and_figures", folder=out))
