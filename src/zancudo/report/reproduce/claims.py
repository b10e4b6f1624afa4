"""The papers' claims as lines for a terminal, and as columns for a table."""

from __future__ import annotations

import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import fields
from itertools import groupby

from zancudo.studies.reproduce.check import ClaimCheck, Shown

_WIDTH = 100
_MARGIN = 17


def claim_lines(findings: Sequence[ClaimCheck]) -> Iterator[str]:
    for paper, its_findings in groupby(findings, lambda finding: finding.paper):
        yield from (paper, "")
        for finding in its_findings:
            yield _wrapped(finding.claim, f"  {finding.verdict}")
            if finding.tolerance:
                published, computed = _text(finding.published), _text(finding.computed)
                allowed = "" if finding.tolerance == "none" else f" | within {finding.tolerance}"
                yield _wrapped(f"published {published} | computed {computed}{allowed}")
            if finding.note:
                yield _wrapped(finding.note)
        yield ""
    counts = Counter(finding.verdict for finding in findings)
    tally = ", ".join(f"{verdict}: {count}" for verdict, count in counts.most_common())
    yield f"{len(findings)} claims ({tally})."


def claim_columns(findings: Sequence[ClaimCheck]) -> dict[str, list[Shown]]:
    """The columns of claims.csv. Several numbers share one cell."""
    columns = {key.name: [getattr(f, key.name) for f in findings] for key in fields(ClaimCheck)}
    return {
        name: [f"[{_text(cell)}]" if isinstance(cell, list) else cell for cell in cells]
        for name, cells in columns.items()
    }


def _text(value: Shown) -> str:
    if isinstance(value, list):
        return ", ".join(map(_text, value))
    if value is None:
        return "never"
    return value if isinstance(value, str) else f"{value:.6g}"


def _wrapped(text: str, label: str = "") -> str:
    margins = label.ljust(_MARGIN), " " * _MARGIN
    return textwrap.fill(text, _WIDTH, initial_indent=margins[0], subsequent_indent=margins[1])
