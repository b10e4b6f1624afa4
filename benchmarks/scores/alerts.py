"""The bulletin's alert rule on real counts, beside the endemic channel alone.

python -m benchmarks.scores.alerts [--kept-aside]

An epidemic starts when a place's last four weeks first reach 300 cases per 100,000, and 20 cases,
after 13 weeks below that. An alarm is level 3 or 4, and its first week after four without one. It
is false if no epidemic is under way or starts within 12 weeks. Counts are final, and each week's
level uses no later week.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import zancudo
from benchmarks.scores import surveillance as data
from zancudo.scenario.bulletin import BulletinRules
from zancudo.scenario.network import Places
from zancudo.studies.bulletin.alerts import ORANGE
from zancudo.studies.bulletin.renewal import model_weights
from zancudo.studies.bulletin.situation import Areas, Calendar, Situation

EPIDEMIC, FEWEST, QUIET, AHEAD = 300e-5, 20, 13, 12


def within(flags: np.ndarray, weeks: int) -> np.ndarray:
    """Whether any of each week and those before it, so many in all, is flagged."""
    return pd.DataFrame(flags).rolling(weeks, min_periods=1).max().to_numpy(bool)


def beginnings(flags: np.ndarray, gap: int) -> np.ndarray:
    return flags & ~np.vstack([flags[:1], within(flags, gap)[:-1]])


def scores(alarm: np.ndarray, epidemic: np.ndarray, scored: np.ndarray) -> np.ndarray:
    """False alarms in 100 place-years, the share caught before they start, and weeks of warning.

    The warning is a mean over all epidemics, with none for one that is missed.
    """
    starts = beginnings(epidemic, QUIET)
    excused = within(epidemic, QUIET) | within(starts[::-1], AHEAD + 1)[::-1]
    false = (beginnings(alarm, 4) & ~excused)[scored]
    before = [alarm[w - AHEAD : w + 1, p] for w, p in np.argwhere(starts & scored[:, None])]
    warning = [AHEAD - each.argmax() if each.any() else 0 for each in before]
    return np.array([false.mean() * 5218, np.mean(np.array(warning) > 0), np.mean(warning)])


def situation(series: data.Series) -> Situation:
    ids, people = tuple(series.places["id"]), series.places["population"].to_numpy(float)
    places = Places(ids, people, ids, 0 * people, 0 * people, ("",) * len(ids))
    areas, counts = Areas.of(places, None), series.cases[list(ids)].to_numpy(float)
    ends = 1.0 + 7 * np.arange(len(counts))
    weights = model_weights(zancudo.load("valley")._setup.scenario, ends, 1)[..., :1]
    calendar, final = Calendar.of(series.cases.index[0].date(), ends), np.zeros((1, 0, len(areas)))
    return Situation(areas, calendar, BulletinRules(), areas.totals(counts), final, weights)


def rows() -> Iterator[list[str]]:
    for series in (data.peru("districts"), data.minas_gerais()):
        found = situation(series)
        cases, people = found.cases[:, :-1], found.areas.population[:-1]
        recent = pd.DataFrame(cases).rolling(4).sum().to_numpy()
        epidemic = recent >= np.maximum(EPIDEMIC * people, FEWEST)
        scored = series.cases.index >= series.scored_from
        scored[-AHEAD:] = False
        above = (cases > found.limits[2, :, :-1]) & (cases >= found.rules.min_cases)
        ours = scores(found.alerts[:, :-1] >= ORANGE, epidemic, scored)
        results = {"The alert rule": ours, "Above the channel": scores(above, epidemic, scored)}
        floors = {
            "The channel, with a floor on cases": [above & (cases >= n) for n in range(1, 40)],
            "The channel, with a floor on incidence": [
                above & (cases * 1e5 >= rate * people) for rate in range(0, 200, 5)
            ],
        }
        for name, alarms in floors.items():
            curve = np.array([scores(alarm, epidemic, scored) for alarm in alarms])[::-1].T
            results[f"{name}, at equal false alarms"] = [
                np.interp(ours[0], curve[0], c) for c in curve
            ]
        count = int(beginnings(epidemic, QUIET)[scored].sum())
        for name, (false, caught, warning) in results.items():
            yield [
                f"{series.name} ({count})",
                name,
                f"{caught:.0%}",
                f"{warning:.1f}",
                f"{false:.1f}",
            ]


def table() -> None:
    header = ["Epidemics", "Rule", "Caught", "Weeks of warning", "False alarms in 100 place-years"]
    data.print_table(header, rows())


def main() -> None:
    data.run({"alerts": table})


if __name__ == "__main__":
    main()
