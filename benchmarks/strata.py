"""dengue-ages with 20 ages and four serotypes on 27 places, for two years with weekly rows."""

import os
import tempfile
import time
import tomllib
from functools import partial

import numpy as np
import pandas as pd

import zancudo
from benchmarks.editing import CATALOGUE
from benchmarks.measure import Trial, error, in_turns, ours, show, timed
from benchmarks.peers.ages import VARIABLES, Ages

PLACES, AGES = 27, 20
TOLERANCES = [step * 10.0**power for power in range(-5, -12, -1) for step in (1, 0.3)]


def scenario(**parameters: float) -> zancudo.Scenario:
    keys = tomllib.loads((CATALOGUE / "models" / "dengue-ages.toml").read_text(encoding="utf-8"))
    keys["strata"]["age"], keys["parameters"]["years"]["value"] = AGES, 4
    ids = [f"P{number}" for number in range(PLACES)]
    return zancudo.Scenario(
        zancudo.Model(**keys),
        places=pd.DataFrame({"id": ids, "population": np.linspace(1e4, 3e5, PLACES).round()}),
        links=pd.DataFrame({"from": ids, "to": np.roll(ids, 1), "traffic": 30}),
        two_way=True,
        days=728,
        every=7,
        parameters={"vaccination[3]": 0.002, "r": [1, 0.9, 1.1, 0.8], **parameters},
        initial={
            "S[age, no]": f"population / {AGES}",
            "S_v": "k * population",
            "at": {ids[7 * serotype]: {f"V[{serotype + 1}]": 20} for serotype in range(4)},
        },
    )


def flat(arrays) -> np.ndarray:
    return np.concatenate([np.ravel(each) for each in arrays])


def read(result) -> np.ndarray:
    return flat(result[name].transpose("time", ..., "place") for name in VARIABLES)


def compile_times() -> None:
    """With an empty cache. Mosquitoes that live for minutes make the same model stiff."""
    print("| Run | Steps | CPU seconds to compile | To run |\n|---|---|---|---|")
    for name, values in (("usual", {}), ("stiff", {"M_v": 1e-3, "D_v": 1e-3, "c_hv": 2500})):
        start = time.process_time()
        built = scenario(**values)
        steps = built.run().attrs["solver_steps"]
        first, again = time.process_time() - start, timed(built.run)
        print(f"| {name} | {steps} | {first - again:.2g} | {again:.2g} |")
    print("The stiff run reuses the kernel of the rates, so by itself it takes the sum.\n")


def diffrax_trial(peer: Ages, solver: str, reference: np.ndarray, allowed: float) -> Trial:
    for rtol in TOLERANCES:
        solve = peer.diffrax(solver, rtol, rtol)
        if (worst := error(flat(solve()), reference)) <= allowed:
            break
    return Trial("diffrax", f"{solver}, rtol and atol {rtol:g}", timed(solve), worst, solve)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["ZANCUDO_CACHE"] = folder
        compile_times()
        del os.environ["ZANCUDO_CACHE"]
    built = scenario()
    peer = Ages(built)
    reference = flat(peer.diffrax("Dopri8", 1e-13, 1e-13)())
    mine = ours(built.run, read, reference)
    trial = partial(diffrax_trial, peer, reference=reference, allowed=mine.error)
    show(mine, *in_turns([trial("Tsit5"), trial("Dopri8")], rounds=1))
