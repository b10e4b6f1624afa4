"""A sensitivity study in sentences and a table, for the terminal and the page."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from zancudo.messages import Option
from zancudo.report.display import aligned
from zancudo.report.language.translator import Translator
from zancudo.report.places import place_names
from zancudo.studies.sensitivity.methods import METHODS, with_interval
from zancudo.studies.sensitivity.study import DEFAULT_SPREAD, Sensitivity

_NEGLIGIBLE_SHARE = 0.01
_MAX_NAMED = 6


def sensitivity_findings(study: Sensitivity, tr: Translator) -> list[str]:
    outputs, method, names = study.outputs, study.question.method, list(study.varied)
    output, runs = output_words(study, tr), tr.amount(len(outputs))
    if study.constant:
        return [
            tr("sensitivity.constant", value=value_words(outputs[0], tr), output=output, runs=runs)
        ]
    low, high = (value_words(end, tr) for end in np.quantile(outputs, [0.025, 0.975]))
    sentences = [tr("sensitivity.range", low=low, high=high, output=output, runs=runs)]
    (value, lows, highs), leaders = study.ranking(), study.leaders()
    if len(leaders) > 1:
        sentences.append(
            tr("sensitivity.unranked", runs=Option("runs"), names=tr.listing(leaders, _MAX_NAMED))
        )
    else:
        interval = _interval(study, METHODS[method].columns[0], 0, tr)
        sentences.append(tr(f"sensitivity.leads_{method}", name=names[0], index=interval))
    if method == "prcc":
        for key, chosen in (("raise", lows > 0), ("lower", highs < 0)):
            if listed := [names[position] for position in np.flatnonzero(chosen)]:
                sentences.append(tr(f"sensitivity.{key}", names=tr.listing(listed, _MAX_NAMED)))
        return sentences
    limit = _NEGLIGIBLE_SHARE * (1.0 if method == "sobol" else value[0])
    if slight := [names[position] for position in np.flatnonzero(highs < limit)]:
        share, listing = tr.percent(_NEGLIGIBLE_SHARE), tr.listing(slight, _MAX_NAMED)
        sentences.append(tr(f"sensitivity.slight_{method}", names=listing, share=share))
    return sentences


def sensitivity_caveats(study: Sensitivity, tr: Translator) -> Iterator[str]:
    measured, runs = study.measured, len(study.draws)
    if not study.scenario.uncertain:
        yield tr("sensitivity.no_ranges", share=tr.percent(DEFAULT_SPREAD))
    if measured.unreached:
        end, total = tr.exact(study.scenario.timeline.end), tr.amount(runs)
        yield tr("sensitivity.unreached", measured.unreached, runs=total, end=end)
    if measured.failures:
        counts = {"runs": tr.amount(runs), "left_out": tr.amount(runs - len(study.used))}
        yield tr("sensitivity.failed", len(measured.failures), **counts)


def sensitivity_table(study: Sensitivity, tr: Translator) -> list[str]:
    return [] if study.constant else aligned(index_rows(study, tr))


def output_words(study: Sensitivity, tr: Translator) -> str:
    names, place = place_names(study.scenario), study.question.place
    if place is None and len(names) > 1:
        return tr(f"sensitivity.{study.question.output}_overall")
    return tr(f"sensitivity.{study.question.output}_at", place=names[place or 0])


def value_words(value: float, tr: Translator) -> str:
    return tr.amount(value) if abs(value) >= 100 else tr.precise(float(f"{value:.3g}"))


def _interval(study: Sensitivity, column: str, position: int, tr: Translator) -> str:
    def write(name: str) -> str:
        value = study.indices[name][position]
        if study.question.method == "morris":
            return value_words(value, tr)
        return tr.numeral(f"{round(value, 3) + 0.0:.3f}")

    value, *ends = (write(name) for name in with_interval(column) if name in study.indices)
    return tr("sensitivity.interval", value=value, low=ends[0], high=ends[1]) if ends else value


def main_columns(study: Sensitivity) -> list[str]:
    return [name for name in study.indices if not name.endswith((".low", ".high"))]


def index_rows(study: Sensitivity, tr: Translator) -> list[list[str]]:
    columns = main_columns(study)
    rows = [[tr("column.parameter"), *(tr(f"sensitivity.{column}") for column in columns)]]
    for position, name in enumerate(study.varied):
        rows.append([name, *(_interval(study, column, position, tr) for column in columns)])
    return rows
