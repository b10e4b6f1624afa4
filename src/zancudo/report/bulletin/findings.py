"""A bulletin in sentences that a director can read: no symbol, and no sampler's term."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

import numpy as np

from zancudo._types import Floats
from zancudo.messages import Setting
from zancudo.report.caveats import assumed_effect
from zancudo.report.forecast.findings import unfinished
from zancudo.report.language.translator import Translator
from zancudo.report.places import place_names
from zancudo.scenario.bulletin import MIN_YEARS
from zancudo.studies.bulletin import alerts, situation
from zancudo.studies.bulletin.channel import ZONES
from zancudo.studies.bulletin.study import HORIZON, PLAN_WEEKS, Bulletin

_MAX_NAMED = 5
_LIKELY = 0.2


def bulletin_findings(bulletin: Bulletin, tr: Translator) -> Iterator[str]:
    """All that the terminal prints."""
    yield title(bulletin, tr) + "."
    yield from lead(bulletin, tr)
    yield from changes(bulletin, tr)
    yield from spread(bulletin, tr)


def title(bulletin: Bulletin, tr: Translator) -> str:
    calendar, now = bulletin.situation.calendar, bulletin.situation.now
    date = tr.date(*calendar.dates[now].timetuple()[:3])
    return tr(
        "bulletin.title", week=int(calendar.weeks[now]), year=str(calendar.years[now]), date=date
    )


def lead(bulletin: Bulletin, tr: Translator) -> Iterator[str]:
    """The region's week, the places that need attention, what is coming and where to act."""
    found = bulletin.situation
    cases, rate = tr.amount(found.cases[-1, -1]), tr.amount(found.incidence[-1, -1])
    if found.unfinished.shape[1]:
        final = interval(found.nowcast[:, -1, -1], tr)
        yield tr("bulletin.unfinished_week", cases=cases, final=final, rate=rate)
    else:
        yield tr("bulletin.this_week", cases=cases, rate=rate)
    said = [tr(f"bulletin.cases_{word}")] if (word := trend(bulletin, -1)) else []
    if math.isfinite(zone := found.zones[-1, -1]):
        usual, most = map(tr.amount, found.limits[1:, found.now, -1])
        said.append(tr(f"bulletin.in_{ZONES[int(zone)]}", usual=usual, most=most))
    if said:
        yield " ".join(said)
    yield from _attention(bulletin, tr)
    if bulletin.forecast:
        first, last = (interval(bulletin.ahead[:, week, -1], tr) for week in (0, -1))
        chance = chance_words(bulletin.epidemic_chance[-1], tr)
        yield tr("bulletin.ahead", first=first, last=last, weeks=HORIZON, chance=chance)
    yield from _where_to_act(bulletin, tr)


def _attention(bulletin: Bulletin, tr: Translator) -> Iterator[str]:
    levels, said = bulletin.situation.alerts[-1], []
    for level in (alerts.RED, alerts.ORANGE):
        if places := [place for place in bulletin.by_urgency.tolist() if levels[place] == level]:
            names = _named(bulletin, places, tr)
            said.append(tr(f"bulletin.at_{alerts.LEVELS[level]}", len(places), names=names))
    yield from said or [tr("bulletin.no_alerts")]


def _where_to_act(bulletin: Bulletin, tr: Translator) -> Iterator[str]:
    if not (plan := bulletin.plan):
        return
    name = tr.text(plan.question.intervention)
    cases = plan.scores.cases
    if not (plan.chosen and cases) or (averted := cases[()] - cases[plan.chosen]).mean() < 1:
        yield tr("bulletin.nothing_to_avert", name=name, weeks=PLAN_WEEKS)
        return
    low, high = np.quantile(averted, [0.05, 0.95])
    yield tr(
        "bulletin.act",
        name=name,
        names=_named(bulletin, plan.contributions, tr, 2 * _MAX_NAMED),
        cases=interval(np.array([low, averted.mean(), high]), tr),
        weeks=PLAN_WEEKS,
    )


def changes(bulletin: Bulletin, tr: Translator) -> Iterator[str]:
    """The year so far, what has changed since the last bulletin, and how its forecast fared."""
    found = bulletin.situation
    *earlier, (year, cases) = found.so_far.items()
    said = tr("bulletin.so_far", year=str(year), cases=tr.amount(cases[-1]))
    if years := [f"{tr.amount(each[-1])} ({year})" for year, each in earlier[::-1][:3]]:
        said += " " + tr("bulletin.earlier_years", years=tr.conjoin(years))
    yield said
    if not (previous := bulletin.previous):
        return
    ids, week = found.areas.places.ids, int(previous.week[-2:])
    moves = found.alerts[-1, : len(ids)] - [previous.alerts.get(place, math.nan) for place in ids]
    rose, fell = ([p for p in bulletin.by_urgency.tolist() if s * moves[p] > 0] for s in (1, -1))
    for key, places in (("rose", rose), ("fell", fell)):
        if places:
            yield tr(f"bulletin.{key}", len(places), week=week, names=_named(bulletin, places, tr))
    if not (rose or fell):
        yield tr("bulletin.unchanged", week=week)
    ahead = round((found.calendar.dates[found.now] - previous.date).days / 7) - 1
    if 0 <= ahead < len(previous.forecast) and math.isfinite(
        sum(said_then := previous.forecast[ahead])
    ):
        seen, (low, _, high) = found.nowcast[1, -1, -1], said_then
        verdict = "under" if seen > high else "over" if seen < low else "held"
        forecast = interval(np.array(said_then), tr)
        yield tr(f"bulletin.forecast_{verdict}", week=week, forecast=forecast, seen=tr.amount(seen))


def spread(bulletin: Bulletin, tr: Translator) -> Iterator[str]:
    """The places newly reached, those likely to be next, and the persistent hotspots."""
    found, names = bulletin.situation, place_names(bulletin.scenario)
    if places := found.newly_reached.tolist():
        listed = _named(bulletin, places, tr)
        yield tr("bulletin.newly_reached", len(places), names=listed, weeks=situation.RECENT_WEEKS)
    likely = {place: chance for place, chance in bulletin.likely_next.items() if chance >= _LIKELY}
    if likely:
        texts = [f"{names[place]} ({chance_words(chance, tr)})" for place, chance in likely.items()]
        yield tr("bulletin.likely_next", names=tr.listing(texts, _MAX_NAMED), weeks=HORIZON)
    if places := list(found.hotspots):
        cases, people = np.nansum(found.earlier_years, axis=(0, 1)), found.areas.population
        yield tr(
            "bulletin.hotspots",
            len(places),
            names=_named(bulletin, places, tr),
            cases=tr.percent(cases[places].sum() / cases[-1]),
            people=tr.percent(people[places].sum() / people[-1]),
        )


def bulletin_caveats(bulletin: Bulletin, tr: Translator) -> Iterator[str]:
    """What is missing, and what the figures rest on."""
    found = bulletin.situation
    if bulletin.fit and bulletin.fit.failed_checks:
        yield tr("bulletin.inadequate")
    for part, reason in bulletin.missing.items():
        yield tr(f"bulletin.without_{part}", reason=tr.message(reason))
    if np.isnan(found.limits[0, found.now, -1]):
        yield tr("bulletin.no_channel", years=MIN_YEARS, rate=tr.exact(found.rules.high_incidence))
    if unseen := int(np.isnan(found.cases[-1, : len(found.areas.places)]).sum()):
        yield tr("bulletin.unseen", unseen, setting=Setting("absent", "zero", prefix=""))
    if bulletin.reported.nowcast.source == "counts":
        probability = tr.percent(min(bulletin.reported.nowcast.probability, 0.99))
        yield tr("bulletin.delay_assumed", probability=probability)
    else:
        yield from unfinished(bulletin.reported.nowcast, tr)
    if bulletin.plan:
        planned = bulletin.plan.scenario
        yield assumed_effect(planned, planned.interventions[-1], tr, symbols=False)


def trend(bulletin: Bulletin, area: int) -> str:
    """Growing, falling or steady, by the alert rule's probability. Empty with too few cases."""
    found = bulletin.situation
    growing, sure = found.reproduction.growing[-1, area], found.rules.growth_probability
    if math.isnan(growing):
        return ""
    return "growing" if growing >= sure else "falling" if growing <= 1 - sure else "steady"


def interval(levels: Floats, tr: Translator) -> str:
    low, median, high = map(tr.amount, levels.tolist())
    return tr("forecast.interval", median=median, low=low, high=high)


def chance_words(chance: float, tr: Translator) -> str:
    """No forecast is certain, whatever all its draws do."""
    if math.isnan(chance):
        return ""
    if 0.01 <= chance <= 0.99:
        return tr.percent(round(chance, 2))
    return tr(
        "bulletin.under" if chance < 0.01 else "bulletin.over",
        share=tr.percent(0.01 if chance < 0.01 else 0.99),
    )


def _named(
    bulletin: Bulletin, places: Iterable[int], tr: Translator, most: int = _MAX_NAMED
) -> str:
    names = place_names(bulletin.scenario)
    return tr.listing([names[place] for place in places], most)
