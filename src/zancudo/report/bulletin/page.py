"""The page of a bulletin: a director's first screen, the analyst's detail, and an annex."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from zancudo._types import Floats, Indices
from zancudo.report.bulletin import findings as words
from zancudo.report.caveats import caveats
from zancudo.report.fit.findings import fit_caveats, fit_findings
from zancudo.report.language.translator import Translator
from zancudo.report.maps import scales
from zancudo.report.maps.geography import Geography, locate
from zancudo.report.places import place_names
from zancudo.report.toolkit import charts
from zancudo.report.toolkit.charts import Axis, Charts, Mark, Plot, Values
from zancudo.report.toolkit.frames import Series
from zancudo.report.toolkit.page import Page
from zancudo.report.toolkit.sections import (
    Column,
    Findings,
    Headline,
    Layer,
    Listing,
    Listings,
    Map,
    Panel,
    Section,
    TableSection,
)
from zancudo.scenario.bulletin import CHANNELS
from zancudo.scenario.network import Links
from zancudo.studies.bulletin import alerts, renewal, situation
from zancudo.studies.bulletin.channel import EPIDEMIC_RATIO, ZONES
from zancudo.studies.bulletin.study import HORIZON, Bulletin
from zancudo.studies.bulletin.tables import WEEKS_KEPT

# These darken with the level, so that they read in grey too.
_ALERT_COLOURS = ("#dff1d8", "#f6d33c", "#e8741c", "#96101b")
_ZONE_COLOURS = ("#4fa765", "#f6d33c", "#e8741c")
_PRINTED_PLACES, _MAX_GROUP_CHARTS, _EARLIER_YEARS = 20, 100, 5


def render_bulletin(bulletin: Bulletin, tr: Translator) -> str:
    """The HTML page of a bulletin."""
    sections, scenario = list(_Parts(bulletin, tr).sections()), bulletin.scenario
    title, subtitle = scenario.bulletin.title or scenario.name, words.title(bulletin, tr)
    page = Page(title, tr("bulletin.kicker"), subtitle, sections, place_names(scenario))
    return page.render(tr)


@dataclass(frozen=True)
class _Parts:
    bulletin: Bulletin
    tr: Translator

    @property
    def found(self) -> situation.Situation:
        return self.bulletin.situation

    @cached_property
    def places(self) -> Indices:
        return np.arange(len(self.found.areas.places))

    @cached_property
    def urgent(self) -> list[int]:
        """The places that are orange or red, the most urgent first."""
        levels = self.found.alerts[-1]
        return [p for p in self.bulletin.by_urgency.tolist() if levels[p] >= alerts.ORANGE]

    def sections(self) -> Iterator[Section]:
        bulletin, tr, found = self.bulletin, self.tr, self.found
        yield Findings(
            tr("bulletin.summary"),
            list(words.lead(bulletin, tr)),
            self._headlines(),
            list(words.bulletin_caveats(bulletin, tr)),
            narrow=True,
        )
        yield Map(tr("map.title"), self._geography(), list(self._layers()), self.urgent)
        names = Column(tr("column.place"), place_names(bulletin.scenario))
        columns = [names, *self._columns(self.places)]
        yield TableSection(tr("bulletin.attention"), columns, columns[1].label, "", _PRINTED_PLACES)
        has_channel = np.isfinite(found.limits).any()
        about = tr("bulletin.about_channel" if has_channel else "bulletin.about_cases")
        title = tr("bulletin.channel" if has_channel else "forecast.weekly")
        methods = sorted(CHANNELS, key=lambda name: name != found.rules.channel)
        yield Charts(title, [self._weekly(name) for name in methods[: 1 + has_channel]], about)
        sentences = [*words.changes(bulletin, tr), *words.spread(bulletin, tr)]
        yield Findings(tr("bulletin.changes"), sentences)
        yield Charts(tr("bulletin.course"), [self._years(), *self._growth()], grid=True)
        if found.areas.groups:
            yield from self._groups()
        yield Listings(tr("bulletin.annex"), list(self._annex()))

    def _geography(self) -> Geography:
        """Links are left out, unless the map is laid out by them."""
        scenario = self.bulletin.scenario
        if np.isfinite(scenario.network.places.lat).all():
            network = replace(scenario.network, links=Links(), timetable=None)
            scenario = replace(scenario, network=network)
        return locate(scenario, self.tr)

    def _headlines(self) -> list[Headline]:
        found, tr = self.found, self.tr
        urgent = len(self.urgent)
        counted = "bulletin.expected_cases" if found.unfinished.shape[1] else "bulletin.cases"
        return [
            Headline(self._level(found.alerts[-1, -1]), tr("bulletin.region_alert")),
            Headline(tr.amount(found.nowcast[1, -1, -1]), tr(counted)),
            Headline(tr.amount(found.incidence[-1, -1]), tr("bulletin.incidence")),
            Headline(tr.amount(urgent), tr("bulletin.urgent", places=tr.amount(len(self.places)))),
        ]

    def _level(self, level: float) -> str:
        if math.isnan(level):
            return self.tr("bulletin.no_count")
        return self.tr(f"bulletin.{alerts.LEVELS[int(level)]}")

    def _columns(self, areas: Indices) -> list[Column]:
        found, tr = self.found, self.tr
        levels, cases = found.alerts[-1, areas], found.nowcast[1, -1, areas]
        trends = [words.trend(self.bulletin, area) for area in areas.tolist()]
        # Within a level, places sort by their cases.
        urgency = levels + cases / (1 + np.nansum(cases))
        columns = [
            Column(tr("bulletin.alert"), [self._level(level) for level in levels], urgency),
            Column.of(tr("bulletin.cases"), cases, tr.amount),
            Column.of(tr("bulletin.incidence"), found.incidence[-1, areas], tr.amount),
            Column(tr("bulletin.trend"), [word and tr(f"bulletin.{word}") for word in trends]),
        ]
        if np.isfinite(threshold := found.limits[2, found.now, areas]).any():
            columns.append(Column.of(tr("bulletin.threshold"), threshold, tr.amount))
        columns += [
            Column.of(tr("bulletin.so_far_in", year=str(year)), cases[areas], tr.amount)
            for year, cases in list(found.so_far.items())[::-1][:2]
        ]
        if self.bulletin.forecast:
            chances, write = (
                self.bulletin.epidemic_chance[areas],
                partial(words.chance_words, tr=tr),
            )
            columns.append(Column.of(tr("bulletin.chance"), chances, write))
        return columns

    def _layers(self) -> Iterator[Layer]:
        found, tr, places = self.found, self.tr, self.places
        alert, _, rate, *_ = self._columns(places)
        missing = scales.Swatch(scales.ABSENT, tr("bulletin.no_count"))
        meanings = [
            f"{self._level(n)}: {tr(f'bulletin.means_{name}')}"
            for n, name in enumerate(alerts.LEVELS)
        ]
        scale = scales.Scale([1, 2, 3], list(map(scales.Swatch, _ALERT_COLOURS, meanings)), missing)
        yield Layer(alert.label, "", scale, [Panel(found.alerts[-1, places], alert.texts)])
        rates = found.incidence[-1, places]
        scale = replace(scales.count_scale(np.nan_to_num(rates).max(), tr), missing=missing)
        yield Layer(rate.label, "", scale, [Panel(rates, rate.texts)])
        if self.bulletin.forecast:
            chances = self.bulletin.epidemic_chance[places]
            panel = Panel(chances, [words.chance_words(chance, tr) for chance in chances])
            about = tr("bulletin.about_chance", weeks=HORIZON)
            yield Layer(tr("bulletin.chance"), about, scales.chance_scale(tr), [panel], "percent")
        if found.hotspots:
            years = np.array([found.hotspots.get(place, 0) for place in places.tolist()], float)
            labels = [tr("bulletin.not_hotspot"), tr("bulletin.hotspot")]
            scale = scales.Scale(
                [1], list(map(scales.Swatch, (scales.NOTHING, scales.WARM[4]), labels))
            )
            yield Layer(
                labels[1], "", scale, [Panel(years, [labels[n > 0] for n in years.tolist()])]
            )

    def _values(self, values: Floats, area: int | None) -> Values:
        """Of one area, or else of whichever place the reader chooses."""
        return Series(values[:, [*self.places, -1]]) if area is None else values[:, area]

    @cached_property
    def _shown(self) -> tuple[Indices, Axis]:
        """The rows of the last year and of the forecast, and their axis."""
        calendar = self.found.calendar
        rows = np.arange(len(calendar.dates))[-WEEKS_KEPT - HORIZON :]
        names = [f"{calendar.weeks[row]}/{calendar.years[row] % 100:02}" for row in rows]
        return rows, Axis(self.tr("bulletin.week"), names=names)

    def _weekly(self, method: str, area: int | None = None) -> Plot:
        """The counts over the channel's zones, then the nowcast and the forecast."""
        found, tr, (rows, axis) = self.found, self.tr, self._shown
        x, past, marks = np.arange(len(rows), dtype=float), rows[:-HORIZON], []
        limits = getattr(found.channel, method)[:, rows]
        if np.isfinite(limits).any():
            edges = [self._values(each, area) for each in (0 * limits[0], *limits)]
            for zone, colour, low, high in zip(
                ZONES, _ZONE_COLOURS, edges, edges[1:], strict=False
            ):
                marks.append(
                    Mark("band", x, None, low, high, tr(f"bulletin.zone_{zone}"), colour, 0.4)
                )
        cases = self._values(found.cases[past], area)
        marks.append(
            Mark("joined", x[: len(past)], cases, label=tr("forecast.reported"), colour=scales.INK)
        )
        weeks = min(found.unfinished.shape[1], len(past))
        intervals = {
            "forecast.nowcast_mark": (
                x[len(past) - weeks : len(past)],
                found.nowcast[:, len(found.cases) - weeks :],
            ),
            "bulletin.forecast": (x[len(past) :], self.bulletin.ahead),
        }
        for (key, (at, levels)), colour in zip(intervals.items(), scales.LINES[3::-3], strict=True):
            if np.isfinite(levels).any():
                low, median, high = (self._values(each, area) for each in levels)
                marks.append(Mark("points", at, median, low, high, tr(key), colour))
        label = tr(f"bulletin.by_{method}")
        return Plot(axis, Axis(tr("forecast.weekly"), from_zero=True), marks, label)

    def _years(self) -> Plot:
        *earlier, latest = list(self.found.yearly.items())[-_EARLIER_YEARS - 1 :]
        colours = [*scales.LINES[: len(earlier)], scales.INK]
        marks = [
            Mark(
                "joined" if colour == scales.INK else "line",
                np.arange(1.0, 53),
                self._values(cases, None),
                label=str(year),
                colour=colour,
            )
            for (year, cases), colour in zip([*earlier, latest], colours, strict=True)
        ]
        y = Axis(self.tr("forecast.weekly"), from_zero=True)
        return Plot(Axis(self.tr("bulletin.week")), y, marks, self.tr("bulletin.by_year"))

    def _growth(self) -> Iterator[Plot]:
        (rows, axis), tr = self._shown, self.tr
        levels = self.found.reproduction.quantiles[:, rows[:-HORIZON]]
        if np.isfinite(levels).any():
            bands = [self._values(each, None) for each in levels]
            marks = charts.fan(np.arange(levels.shape[1]), renewal.LEVELS, bands, tr)
            yield Plot(axis, Axis(tr("bulletin.above_one"), rule=1.0), marks, tr("bulletin.caused"))

    def _groups(self) -> Iterator[Section]:
        found, tr, size = self.found, self.tr, len(self.places)
        areas = np.arange(size, size + len(found.areas.groups))
        columns = self._columns(areas)
        assert columns[0].values is not None
        order = np.argsort(-np.nan_to_num(columns[0].values, nan=-1), kind="stable").tolist()
        rows = [[found.areas.groups[n], *(column.texts[n] for column in columns)] for n in order]
        header = ["", *(column.label for column in columns)]
        yield Listings(
            tr("bulletin.groups"), [Listing(tr("bulletin.status"), header, rows, open=True)]
        )
        plots = [
            replace(self._weekly(found.rules.channel, size + n), label=found.areas.groups[n])
            for n in order[:_MAX_GROUP_CHARTS]
        ]
        yield Charts(tr("bulletin.group_curves"), plots)

    def _annex(self) -> Iterator[Listing]:
        bulletin, tr, rules = self.bulletin, self.tr, self.found.rules
        figures = {
            "cases": tr.amount(rules.min_cases),
            "high": tr.exact(rules.high_incidence),
            "rising": tr.exact(rules.warning_incidence),
            "recent": renewal.WINDOW,
            "ahead": alerts.WEEKS_AHEAD,
            "probability": tr.percent(rules.growth_probability, exact=True),
        }
        rows = [
            [self._level(n), tr.fill(f"bulletin.rule_{name}", figures)]
            for n, name in enumerate(alerts.LEVELS)
        ]
        yield Listing(
            tr("bulletin.rule"), [tr("bulletin.alert"), tr("column.when")], rows[::-1], open=True
        )
        notes = [*self._methods(), *caveats(bulletin.scenario, tr)]
        yield _sentences(tr("bulletin.methods"), notes)
        if fit := bulletin.fit:
            yield _sentences(tr("fit.method"), [*fit_findings(fit, tr), *fit_caveats(fit, tr)])

    def _methods(self) -> Iterator[str]:
        found, tr = self.found, self.tr
        years, used = found.channel.years, found.channel.used[:, -1]
        if used.any():
            kept, left = (tr.join(map(str, years[each])) or "-" for each in (used, ~used))
            chosen = "rule" if found.rules.epidemic_years is None else "list"
            why = tr(f"bulletin.years_by_{chosen}", ratio=tr.exact(EPIDEMIC_RATIO))
            yield f"{tr('bulletin.years_used', kept=kept, left=left)} {why}"
        if found.weights is not None:
            days = float(7 * np.arange(len(found.weights)) @ found.weights[:, -1, -1])
            yield tr(
                "bulletin.about_rt",
                days=tr.amount(days),
                weeks=renewal.WINDOW,
                cases=renewal.MIN_CASES,
            )
        if forecast := self.bulletin.forecast:
            members = tr.join(tr(f"forecast.{name}").lower() for name in forecast.weights)
            yield tr("bulletin.about_forecast", members=members)
        yield tr(
            "bulletin.about_spread",
            weeks=situation.QUIET_WEEKS,
            share=tr.percent(situation.HOTSPOT_YEARS),
        )


def _sentences(title: str, sentences: Sequence[str]) -> Listing:
    return Listing(title, [""], [[sentence] for sentence in sentences])
