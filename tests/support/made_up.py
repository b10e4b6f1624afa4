"""Results with round, invented numbers, so that tests know what a report must say."""

import json

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from support.examples import sir_scenario
from zancudo.simulate.results import coordinates
from zancudo.studies.outcome import Outcome

AWKWARD_NAMES = ["</script><b>", "=1+1", "_50%_\\x$ &amp; {0} $"]


def towns(names=("Añí", "Bree", "Cay"), **columns):
    """Three places on the coast of Peru."""
    place = {"id": ["A", "B", "C"], "name": list(names), "population": [1000, 2000, 500]}
    return pd.DataFrame(place | {"lat": [-12, -11, -10], "lon": [-77, -76, -75]} | columns)


def outcome(totals=(800, 300, 0), arrival=(5, 40, np.nan), **keys):
    """Infections grow steadily to `totals`. A tenth as many are infected at the peak, halfway."""
    scenario = sir_scenario(**{"places": towns()} | keys)
    times, end = scenario.timeline.output_times(), scenario.timeline.end
    totals, population = np.array(totals, dtype=float), scenario.network.places.population
    infections = np.outer(times / end, totals)
    infected = np.outer(1 - np.abs(2 * times / end - 1), totals / 10)
    infected[0, 0] = 10
    over_time = {"S": population - infections, "I": infected, "R": 0 * infected}
    by_place = {
        "arrival_time": np.array(arrival, dtype=float),
        "infections_total": totals,
        "attack_rate": totals / np.maximum(population, 1),
        "peak_infected": totals / 10,
        "peak_time": np.where(totals > 0, end / 2, np.nan),
    }
    variables = {k: (("time", "place"), v) for k, v in (over_time | {"S_to_I": infections}).items()}
    variables |= {name: ("place", values) for name, values in by_place.items()}
    return Outcome(scenario, xr.Dataset(variables, coordinates(scenario)))


def lone_outcome(**keys):
    return outcome([800], [5], places=towns()[:1], links=None, **keys)


def square_boundaries(folder):
    """A GeoJSON file with a square of one degree round each of the `towns`."""
    features = [
        {
            "type": "Feature",
            "properties": {"id": town.id},
            "geometry": shapely.box(
                town.lon - 0.5, town.lat - 0.5, town.lon + 0.5, town.lat + 0.5
            ).__geo_interface__,
        }
        for town in towns().itertuples()
    ]
    (folder / "squares.json").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    return folder / "squares.json"
