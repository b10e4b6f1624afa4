"""Exact SIR in 400,000 people beside rebop, and the same people in 400 places, on one thread."""

from functools import partial

import numpy as np
import pandas as pd

import zancudo
from benchmarks.measure import Trial, in_turns

PEOPLE, DAYS, BETA, GAMMA, RUNS = 400_000, 150, 0.5, 0.25, 20
FIRST = PEOPLE // 200
LOCAL = "I / population"
CONTACTS = f"(0.9 * {LOCAL} + outgoing(traffic, {LOCAL}))"
MOVES = [{"compartments": ["S", "I", "R"], "along": "traffic / 10"}]


def scenario(size: int, force: str = LOCAL, moves: list | None = None) -> zancudo.Scenario:
    """Linked places lie on a ring, each linked to the two nearest on each side."""
    flows = [
        {"from": "S", "to": "I", "rate": f"{BETA} * S * {force}", "infection": True},
        {"from": "I", "to": "R", "rate": f"{GAMMA} * I"},
    ]
    model = zancudo.Model(
        populations={"human": ["S", "I", "R"]}, infected=["I"], flows=flows, moves=moves or []
    )
    ids = [f"p{place}" for place in range(size)]
    ring = [(ids[i], ids[(i + step) % size], 0.025) for i in range(size) for step in (-2, -1, 1, 2)]
    linked = moves or force != LOCAL
    return zancudo.Scenario(
        model,
        places=pd.DataFrame({"id": ids, "population": PEOPLE // size}),
        links=pd.DataFrame(ring, columns=["from", "to", "traffic"]) if linked else None,
        initial={"S": "population - I", "I": FIRST / size},
        days=DAYS,
    )


def rebop_runs():
    import rebop

    sir = rebop.Gillespie()
    sir.add_reaction(BETA / PEOPLE, ["S", "I"], ["I", "I"])
    sir.add_reaction(GAMMA, ["I"], ["R"])
    start = {"S": PEOPLE - FIRST, "I": FIRST}
    return lambda runs: [sir.run(start, tmax=DAYS, nb_steps=DAYS, rng=seed) for seed in range(runs)]


def main() -> None:
    exact = {"stochastic": True, "solver": "exact", "threads": 1}
    peer, one_place = rebop_runs(), scenario(1)
    networks = {
        "400 places, no links": scenario(400),
        "400 places, migration": scenario(400, moves=MOVES),
        "400 places, contacts": scenario(400, CONTACTS),
    }
    calls = {
        "rebop, one run": (partial(peer, 1), 1),
        "One run": (partial(one_place.run, **exact), 1),
        f"rebop, each of {RUNS}": (partial(peer, RUNS), RUNS),
        f"Each of {RUNS}": (partial(one_place.ensemble, runs=RUNS, **exact), RUNS),
    } | {name: (partial(each.run, **exact), 1) for name, each in networks.items()}
    ours = one_place.ensemble(runs=RUNS, **exact)["R"][:, -1].to_numpy()
    theirs = np.array([run["R"][-1] for run in peer(RUNS)])
    for who, sizes in (("zancudo", ours), ("rebop", theirs)):
        print(f"Final size, {who}: {sizes.mean():,.0f} ± {sizes.std() / RUNS**0.5:.0f}")
    print("\n| Workload | Milliseconds a run |\n|---|---|")
    for each in in_turns([Trial(name, "", 1.4, 0, call) for name, (call, _) in calls.items()], 8):
        print(f"| {each.who} | {1000 * each.seconds / calls[each.who][1]:.1f} |")
