"""Tau-leaping beside epydemix, MEmilio and epymorph: seconds for each run, on one thread."""

import json
import os
import subprocess
import venv
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

import zancudo
from benchmarks.measure import SHARED_DATA, Trial, show, timed

PLACES, DAYS, BETA, GAMMA = 50, 100, 0.5, 0.25
OUR_RUNS, PEER_RUNS = 200, 5
PEERS = {
    "epydemix": ("epydemix[numba]==1.5.0", "epydemix_sir.py"),
    "MEmilio": ("memilio-simulation==2.4.1", "unlinked_sir.py"),
    "epymorph": ("epymorph==1.2.0", "unlinked_sir.py"),
}
HERE = Path(__file__).parent

RESIDENTS = np.random.default_rng(0).integers(200_000, 2_000_000, PLACES)
INFECTED = RESIDENTS // np.where(np.arange(PLACES) < 5, 50, 2000)
# A ring: a tenth of contacts are shared among the two nearest places on each side.
AWAY = sum(np.roll(np.eye(PLACES), shift, axis=1) for shift in (-2, -1, 1, 2)) * 0.025
HOME = 0.9
CONTACTS = HOME * np.eye(PLACES) + AWAY


def scenario(linked: bool) -> zancudo.Scenario:
    force = f"beta * ({HOME} * I / population + outgoing(traffic, I / population))"
    force = force if linked else "beta * I / population"
    model = zancudo.Model(
        populations={"human": ["S", "I", "R"]},
        infected=["I"],
        parameters={"beta": BETA, "gamma": GAMMA, "first": 0},
        flows=[
            {"from": "S", "to": "I", "rate": f"S * {force}", "infection": True},
            {"from": "I", "to": "R", "rate": "gamma * I"},
        ],
    )
    ids = np.char.add("p", np.arange(PLACES).astype(str))
    origin, destination = np.nonzero(AWAY)
    links = {"from": ids[origin], "to": ids[destination], "traffic": AWAY[origin, destination]}
    return zancudo.Scenario(
        model,
        places=pd.DataFrame({"id": ids, "population": RESIDENTS, "first": INFECTED}),
        links=pd.DataFrame(links) if linked else None,
        initial={"S": "population - I", "I": "first"},
        days=DAYS,
    )


def large_population_limit(contacts: np.ndarray) -> np.ndarray:
    """All who are infected, at the end of each day."""

    def slopes(_, y):
        s, i = y.reshape(2, PLACES)
        infections = BETA * s * (contacts @ (i / RESIDENTS))
        return np.concatenate([-infections, infections - GAMMA * i])

    start, days = np.concatenate([RESIDENTS - INFECTED, INFECTED]), np.arange(1, DAYS + 1)
    return solve_ivp(slopes, (0, DAYS), start, t_eval=days, rtol=1e-10).y[PLACES:].sum(axis=0)


def bias(infected: np.ndarray, limit: np.ndarray) -> float:
    return float(np.abs(infected - limit).max() / limit.max())


def ours(linked: bool, step: float | None, limit: np.ndarray) -> Trial:
    run = partial(scenario(linked).ensemble, runs=OUR_RUNS, stochastic=True, step=step, threads=1)
    infected = run()["I"].sum("place").mean("run").to_numpy()[1:]
    settings = f"step {step:g}" if step else "default"
    return Trial("zancudo", settings, timed(run) / OUR_RUNS, bias(infected, limit))


@cache
def peer_python(who: str) -> Path:
    """In an environment of its own, so that its requirements cannot change ours."""
    folder = HERE.parent / f".venv-{who.lower()}"
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        venv.create(folder, with_pip=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", PEERS[who][0]], check=True)
    return python


def peer(who: str, step: float, limit: np.ndarray, linear: bool = False) -> Trial:
    task = {
        "who": who,
        "residents": RESIDENTS.tolist(),
        "infected": INFECTED.tolist(),
        "contacts": CONTACTS.tolist(),
        "beta": BETA,
        "gamma": GAMMA,
        "days": DAYS,
        "runs": PEER_RUNS,
        "step": step,
        "linear": linear,
    }
    command = [peer_python(who), "-P", HERE / "peers" / PEERS[who][1]]
    answer = json.loads(subprocess.check_output(command, input=json.dumps(task), text=True))
    settings = f"dt {step:g}" + ", linear" * linear
    error = bias(np.array(answer["infected"]), limit)
    return Trial(who, settings, answer["seconds"] / PEER_RUNS, error)


def brazil() -> None:
    if (path := SHARED_DATA / "brazil" / "brazil.toml").exists():
        year = zancudo.load(path)
        year.run(stochastic=True, every=364)
        print("\n| Brazil, a year | Seconds a run |\n|---|---|")
        for name, runs, call in (
            ("One thread", 1, partial(year.run, threads=1)),
            ("All cores", 1, year.run),
            ("Each of 8 runs", 8, partial(year.ensemble, runs=8, variables="I_h")),
        ):
            print(f"| {name} | {timed(partial(call, stochastic=True), 8) / runs:.2f} |")


def main() -> None:
    print("On a ring:")
    limit = large_population_limit(CONTACTS)
    peers = [
        min((peer("epydemix", step, limit, way) for way in (False, True)), key=lambda t: t.error)
        for step in (1, 1 / 4, 1 / 16)
    ]
    show(ours(True, None, limit), ours(True, 1, limit), *peers)
    print("\nWithout links:")
    limit = large_population_limit(np.eye(PLACES))
    steps = {"MEmilio": (1, 1 / 16, 1 / 128), "epymorph": (1, 1 / 16)}
    show(ours(False, None, limit), *(peer(who, dt, limit) for who in steps for dt in steps[who]))
    brazil()
