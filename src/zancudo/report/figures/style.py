"""The house style of figure files, and their saving."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from matplotlib import style
from matplotlib.figure import Figure

from zancudo.errors import InputError, printable
from zancudo.report.caveats import caveats
from zancudo.report.language.translator import Translator
from zancudo.scenario.scenario import Scenario

if TYPE_CHECKING:
    pass

FORMATS = ("png", "pdf", "svg")
WIDTH = 7.0
"""Inches: a journal's full width."""
STYLE: dict[str, Any] = {
    "text.parse_math": False,
    "font.size": 8,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "savefig.dpi": 300,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "agg.path.chunksize": 10_000,
}


def save_figures(figures: Iterable[tuple[str, Figure]], folder: Path, format: str) -> list[Path]:
    """Figures are drawn in the house style if they are made only as they are asked for."""
    if format not in FORMATS:
        raise InputError(f'unknown figure format "{format}". Choose from: {", ".join(FORMATS)}.')
    folder.mkdir(parents=True, exist_ok=True)
    paths = []
    with style.context(["default", STYLE]):
        for name, figure in figures:
            paths.append(folder / f"{name}.{format}")
            figure.savefig(paths[-1])
            if format == "svg":
                paths[-1].write_text(printable(paths[-1].read_text("utf-8")), "utf-8")
    return paths


def footnote(figure: Figure, scenario: Scenario, tr: Translator, *extra: str) -> None:
    """A figure travels without its report, so it carries the foremost caveat."""
    if text := " ".join([*extra, *caveats(scenario, tr)[:1], *tr.notice()]):
        figure.supxlabel(textwrap.fill(text, 150), x=0.01, ha="left", size=6, color="#586672")
