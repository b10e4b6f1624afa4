"""How often the search of `plan` finds the best choice, and its time for São Paulo state."""

import time
from collections import defaultdict
from itertools import combinations
from unittest.mock import patch

import numpy as np
import pandas as pd

import zancudo
from benchmarks.measure import SHARED_DATA
from zancudo.studies.plan import study

TOWNS, BUDGET, MONEY, NETWORKS, DAYS, CUT = 20, 5, 16.9, 20, 150, 0.3
QUESTIONS = {
    "Infections, 5 places": {"budget": BUDGET},
    "Infections, with costs": {"budget": MONEY, "cost": "price"},
    "Delay, 5 places": {"budget": BUDGET, "delay": f"T{TOWNS - 1}"},
}


def dengue(foci: list[str], cut: float, **keys) -> zancudo.Scenario:
    seeds = {focus: {"I_h": 10} for focus in foci}
    initial = {"S_h": "population - I_h", "S_v": "2 * population", "at": seeds}
    control = [{"name": "control", "scale": {"k": cut}}]
    return zancudo.Scenario(
        "dengue-visits", two_way=True, initial=initial, interventions=control, **keys
    )


def random_network(seed: int) -> dict[str, pd.DataFrame]:
    """A random tree, and as many roads again. No six towns cost as little as MONEY."""
    rng = np.random.default_rng(seed)
    places = {
        "id": [f"T{town}" for town in range(TOWNS)],
        "population": rng.lognormal(9, 1, TOWNS).round(),
        "k": rng.uniform(2, 8, TOWNS),
        "price": rng.permutation(np.linspace(2.5, 5, TOWNS)).round(2),
    }
    pairs = {(int(rng.integers(town)), town) for town in range(1, TOWNS)}
    pairs |= {tuple(sorted(rng.choice(TOWNS, 2, replace=False))) for _ in range(TOWNS)}
    roads = [(f"T{a}", f"T{b}", rng.lognormal(1, 1.5)) for a, b in sorted(pairs)]
    links = pd.DataFrame(roads, columns=["from", "to", "traffic"])
    return {"places": pd.DataFrame(places), "links": links}


def shares_of_best(seed: int, treated: np.ndarray) -> dict[str, float]:
    """The search's benefit over that of brute force, which is an ensemble over each town's k."""
    network = random_network(seed)
    places = network["places"]
    untreated, scenario = (dengue(["T0", "T1"], cut, days=DAYS, **network) for cut in (1, CUT))
    values = {"k": places.k.values * np.where(treated, CUT, 1)}
    runs = untreated.ensemble(values, variables="R_h", every=DAYS)
    infections = runs["infections_total"].values.sum(axis=1)
    arrival = runs["arrival_time"].fillna(DAYS).values[:, -1]
    shares = {}
    for name, question in QUESTIONS.items():
        with patch.object(study, "WORK", 1):  # leaves the search its least effort
            found = scenario.plan("control", **question)
        assert not found.attrs["exhaustive"]
        benefit = arrival - arrival[0] if "delay" in question else infections[0] - infections
        within = treated @ places.price.values <= MONEY + 1e-9 if "cost" in question else ...
        [mine] = benefit[(treated == places.id.isin(found.index).values).all(axis=1)]
        best = benefit[within].max()
        shares[name] = mine / best if best > 1e-3 else 1.0
    return shares


def quality() -> None:
    choices = [c for size in range(BUDGET + 1) for c in combinations(range(TOWNS), size)]
    treated = np.array([np.isin(range(TOWNS), choice) for choice in choices])
    shares = defaultdict(list)
    for seed in range(NETWORKS):
        for name, share in shares_of_best(seed, treated).items():
            shares[name].append(share)
    print("| Question | Best choice found | Least share of the best benefit |\n|---|---|---|")
    for name, found in shares.items():
        optimal = sum(share > 1 - 1e-5 for share in found)
        print(f"| {name} | {optimal} of {NETWORKS} | {min(found):.1%} |", flush=True)


def sao_paulo() -> None:
    folder = SHARED_DATA / "brazil"
    if not folder.exists():
        print("Skipped São Paulo: the data for Brazil is not beside this checkout.")
        return
    places = {"file": str(folder / "places.csv"), "only": {"state": "SP"}}
    rio_preto = "3549805"
    scenario = dengue([rio_preto], 0.5, places=places, links=folder / "links.csv", days=364)
    wall, cpu = time.perf_counter(), time.process_time()
    found = scenario.plan("control", 10)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(f"\n10 of São Paulo's 645 municipalities: {wall:.0f} s, {cpu:.0f} s of CPU.")
    print(*found.attrs["findings"], sep="\n")


def main() -> None:
    quality()
    sao_paulo()
