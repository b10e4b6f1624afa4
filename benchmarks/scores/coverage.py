"""How often a fit's intervals hold the truth, when the truth is drawn from the priors.

The epidemics are solved by SciPy and the counts drawn by NumPy, so zancudo only fits.
"""

import numpy as np
import pandas as pd
from scipy import stats
from scipy.integrate import solve_ivp

import zancudo

REPLICATES = 200
STEPS = 200
PEOPLE = 20_000
DAYS = np.arange(0.0, 141, 7)
RECOVERY = 0.2
PRIORS = {
    "beta": stats.uniform(0.25, 0.35),
    "initial.I": stats.loguniform(1, 30),
    "reporting": stats.uniform(0.05, 0.75),
    "dispersion": stats.loguniform(2, 200),
}


def scenario() -> zancudo.Scenario:
    model = zancudo.Model(
        populations={"human": ["S", "I", "R"]},
        infected=["I"],
        parameters={"beta": 0.4, "gamma": RECOVERY},
        flows=[
            {"from": "S", "to": "I", "rate": "beta * S * I / population", "infection": True},
            {"from": "I", "to": "R", "rate": "gamma * I"},
        ],
    )
    ends = {name: list(prior.support()) for name, prior in PRIORS.items()}
    return zancudo.Scenario(
        model,
        places=pd.DataFrame({"id": ["town"], "population": [PEOPLE]}),
        days=DAYS[-1],
        initial={"S": "population - I"},
        uncertain={
            "beta": {"uniform": ends["beta"]},
            "initial.I": {"loguniform": ends["initial.I"]},
        },
        observe={
            "reporting": {"uniform": ends["reporting"]},
            "dispersion": {"loguniform": ends["dispersion"]},
        },
    )


def cases(truth: dict[str, float], rng: np.random.Generator) -> pd.DataFrame:
    def rates(_: float, state: np.ndarray) -> list[float]:
        infections = truth["beta"] * state[0] * state[1] / PEOPLE
        return [-infections, infections - RECOVERY * state[1]]

    start = [PEOPLE - truth["initial.I"], truth["initial.I"]]
    solved = solve_ivp(rates, DAYS[[0, -1]], start, "DOP853", DAYS, rtol=1e-12, atol=1e-12)
    means, size = truth["reporting"] * -np.diff(solved.y[0]), truth["dispersion"]
    counts = rng.negative_binomial(size, size / (size + means.clip(0)))
    return pd.DataFrame({"place": "town", "day": DAYS[1:], "cases": counts})


def main() -> None:
    rng, town, found = np.random.default_rng(0), scenario(), []
    for seed in range(REPLICATES):
        truth = {name: prior.rvs(random_state=rng) for name, prior in PRIORS.items()}
        draws = town.fit(cases(truth, rng), seed=seed, steps=STEPS).draws
        found.append((draws < pd.Series(truth)[draws.columns]).mean())
    ranks = pd.DataFrame(found)
    print("| Quantity | In the 95% interval | In the 50% interval | Uniform ranks, p |")
    print("|---|---|---|---|")
    for name, column in ranks.items():
        wide, narrow = ((abs(column - 0.5) < half).mean() for half in (0.475, 0.25))
        print(
            f"| {name} | {wide:.1%} | {narrow:.1%} | {stats.kstest(column, 'uniform').pvalue:.2f} |"
        )
