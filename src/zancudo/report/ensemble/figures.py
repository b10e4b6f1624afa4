"""An ensemble's figure files."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from zancudo.report.ensemble import charts as drawn
from zancudo.report.figures import MapFigures, chart_figure, footnote, save_figures
from zancudo.report.language.translator import Translator
from zancudo.report.toolkit.frames import Frames, Series
from zancudo.scenario.scenario import Scenario
from zancudo.studies.ensemble.outcome import EnsembleOutcome


def write_ensemble_figures(
    scenario: Scenario, result: xr.Dataset, folder: Path, format: str, tr: Translator | None = None
) -> list[Path]:
    """Write the figures of an ensemble that has bands, and return their paths."""
    return save_figures(
        _figures(EnsembleOutcome(scenario, result), tr or Translator()), folder, format
    )


def _figures(outcomes: EnsembleOutcome, tr: Translator) -> Iterator[tuple[str, Figure]]:
    """An ensemble's figures as (name, figure). Save each before taking the next."""
    scenario, result = outcomes.scenario, outcomes.result
    maps, times = MapFigures(scenario, tr), result["time"].values
    rows = np.arange(len(times))
    run = drawn.OverTime(outcomes, Frames(maps.clock, times, rows))
    label = tr("column.infections")
    totals = [
        drawn.distribution(outcomes.totals, label, tr),
        *drawn.responses(outcomes.finished_draws, outcomes.totals, label, tr),
    ]
    basis = tr(
        "ensemble.figure_basis", len(outcomes.totals), failed=tr.amount(outcomes.failed.sum())
    )
    for name, plots, columns in (("curves", drawn.fans({"": run}), 1), ("infections", totals, 2)):
        figure = chart_figure(plots, tr, columns)
        footnote(figure, scenario, tr, basis)
        yield name, figure
    if len(maps.names) > 1:
        arrival = drawn.arrival_layer({"": run.arrived}, scenario.arrival_threshold, tr)
        for name, layer in (("arrival", arrival), ("map", drawn.attack_layer({"": run}, tr))):
            series = layer.panels[0].values
            assert isinstance(series, Series)
            shares = series.values[:, :-1]
            yield from maps.four_panels(times, shares, layer.label, [(name, rows)], layer.scale)
