"""Fits and plans from `init`'s defaults, on simulated networks whose truth is known.

python -m benchmarks.scores.networks [coverage] [approximation]

The epidemics come from a hand-written model, with values drawn from about the priors that `init`
writes. So this tests the computation, and not whether the model suits real dengue.
"""

import sys
import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import zancudo
from benchmarks.peers import weekly
from zancudo.scenario.variation import season_basis

REPLICATES, TOWNS, WEEKS, HORIZON, BUDGET, FUTURES = 20, 30, 16, 12, 5, 64
PERSISTENCE, FEWEST_CASES = np.exp(-1 / 4), 500


@dataclass(frozen=True)
class Truth:
    """`processes` are the shared and the local AR(1) terms of the last week, with `spreads`."""

    values: dict[str, float]
    by_place: dict[str, np.ndarray]
    state: np.ndarray
    inputs: tuple
    steady: np.ndarray
    processes: list[np.ndarray]
    spreads: tuple[float, float]

    def infections(self, choices: list[tuple[int, ...]], seed: int) -> np.ndarray:
        """The mean over futures for each choice of places, in which k is halved."""
        rng, (shared, local), ks = np.random.default_rng(seed), self.processes, []
        treated = np.ones((len(choices), 1, len(local)))
        for row, choice in enumerate(choices):
            treated[row, 0, list(choice)] = 0.5
        for steady in self.steady:
            shared = PERSISTENCE * shared + rng.normal(0, self.spreads[0], (FUTURES, 1))
            local = PERSISTENCE * local + rng.normal(0, self.spreads[1], (FUTURES, local.shape[-1]))
            ks.append(treated * steady * np.exp(shared + local))
        state = self.state[:, None, None] * np.ones_like(ks[0])
        return weekly.weeks(state, ks, *self.inputs)[1].sum(axis=(0, 3)).mean(axis=1)

    def best(self) -> tuple[int, ...]:
        """By greedy selection, on other futures than those that score it."""
        chosen: tuple[int, ...] = ()
        for _ in range(BUDGET):
            choices = [(*chosen, p) for p in range(self.state.shape[1]) if p not in chosen]
            chosen = choices[self.infections(choices, 1).argmin()]
        return chosen


def autoregression(spread: float, shape: tuple[int, int], rng: np.random.Generator) -> np.ndarray:
    values = rng.normal(0, spread, shape)
    values[0] /= np.sqrt(1 - PERSISTENCE**2)
    for week in range(1, len(values)):
        values[week] += PERSISTENCE * values[week - 1]
    return values


def drawn(
    places: pd.DataFrame, links: pd.DataFrame, weeks: int, rng: np.random.Generator
) -> tuple[Truth, np.ndarray]:
    def about(median: float, spread: float, size: int | None = None):
        return median * rng.lognormal(0, spread, size)

    people, size = places["population"].to_numpy(float), len(places)
    values = {"k": about(2.07, 0.7), "stay": about(3, 1), "damping": about(0.3, 0.5)}
    values |= {"reporting": min(about(0.25, 0.6), 1), "dispersion": about(10, 1.5)}
    values["exposure"] = next(x for x in rng.normal(0.4, 0.3, 99) if x > 0)
    spreads = about(0.15, 0.4), about(0.25, 0.4)
    shared, local = (
        autoregression(spread, (weeks, width), rng)
        for spread, width in zip(spreads, (1, size), strict=True)
    )
    season = season_basis(7 * (np.arange(weeks + HORIZON) + 0.5)) @ rng.normal(0, 0.3, 4)
    steady = np.exp(season)[:, None] * about(values["k"], about(0.3, 0.4), size)
    ks = steady[:weeks] * np.exp(shared + local)
    share = 1 - np.exp(-about(about(5e-5, 1), about(1.5, 0.3), size))
    susceptible = people * (1 - share) * np.exp(-about(values["exposure"], 0.5, size))
    hosts, vectors = share * people, ks[0] * people
    state = [susceptible, 0.658 * hosts, 0.342 * hosts, vectors]
    state += [0.32 * share * vectors, 0.106 * share * vectors, 0 * people]
    shares = weekly.time_shares(places, links, values["stay"])
    imports = about(about(1e-7, 1), about(1, 0.3), size)
    inputs = people, shares.toarray() if size < 100 else shares, values["damping"], imports
    end, infections = weekly.weeks(np.array(state), ks, *inputs)
    reporting = about(values["reporting"], 0.4, size)
    by_place = {"susceptible": end[0] / people, "reporting": reporting}
    by_place["factor.k"] = ks[-1] / values["k"]
    truth = Truth(values, by_place, end, inputs, steady[weeks:], [shared[-1], local[-1]], spreads)
    return truth, weekly.counted(reporting * infections, values["dispersion"], rng)


def simulated(folder: Path, places: pd.DataFrame, weeks: int, rng: np.random.Generator) -> Truth:
    """Writes the scenario of an epidemic that has enough cases, and is not dying out, in `r`."""
    places.to_csv(folder / "places.csv", index=False)
    links = zancudo.load(zancudo.init(folder / "built", folder / "places.csv")).links
    while True:
        truth, counts = drawn(places, links, weeks, rng)
        if counts.sum() >= FEWEST_CASES and counts[-4:].sum() > counts[:4].sum():
            break
    weekly.table(places, counts).to_csv(folder / "cases.csv", index=False)
    zancudo.init(folder / "r", folder / "places.csv", cases=folder / "cases.csv")
    return truth


def coverage() -> None:
    held, averted, adequate = [], [], []
    for seed in range(REPLICATES):
        rng = np.random.default_rng(seed)
        with tempfile.TemporaryDirectory() as name:
            folder, places = Path(name), weekly.towns(TOWNS, rng)
            truth = simulated(folder, places, WEEKS, rng)
            fit = zancudo.load(folder / "r/scenario.toml").fit()
            plan = zancudo.load(folder / "r/control.toml").plan("control", BUDGET, posterior=fit)
            table = fit.places
        low, high = (fit.draws.quantile(level) for level in (0.025, 0.975))
        row = {name: low[name] <= value <= high[name] for name, value in truth.values.items()}
        for name, value in truth.by_place.items():
            inside = (table[f"{name}.low"] <= value) & (value <= table[f"{name}.high"])
            row[f"{name}, by place"] = inside.mean()
        chosen = tuple(pd.Index(places["id"]).get_indexer(plan.index))
        nothing, ours, best = truth.infections([(), chosen, truth.best()], 2)
        held.append(row)
        adequate.append(fit.adequate)
        averted.append((nothing - ours) / (nothing - best))
    print("| Quantity | In the 95% interval |\n|---|---|")
    for name, share in pd.DataFrame(held).mean().items():
        print(f"| {name} | {share:.1%} |")
    print(f"\nAdequate: {sum(adequate)} of {REPLICATES}.")
    print(f"Averted, over the truth's plan: mean {np.mean(averted):.1%}, least {min(averted):.1%}.")


def approximation() -> None:
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as name:
        folder, tables = Path(name), []
        simulated(folder, weekly.towns(12, rng), 12, rng)
        for method in ("nuts", "langevin"):
            scenario = zancudo.load(folder / "r/scenario.toml")
            fit = scenario.fit(method=method, steps=500)
            table = fit.places
            levels = {"shared": fit.draws.quantile([0.5, 0.025, 0.975]).to_numpy()}
            for name in ("susceptible", "reporting", "factor.k"):
                levels[name] = table[[name, f"{name}.low", f"{name}.high"]].to_numpy().T
            tables.append({name: np.log(each) for name, each in levels.items()})
    print("\n| Quantities | Shift from NUTS in its deviations: mean, most | Width over its |")
    print("|---|---|---|")
    for name, (median, low, high) in tables[0].items():
        other, width = tables[1][name], high - low
        shift, ratio = np.abs(other[0] - median) / width * 3.92, (other[2] - other[1]) / width
        print(f"| {name} | {shift.mean():.2f}, {shift.max():.2f} | {ratio.mean():.2f} |")


def main() -> None:
    warnings.simplefilter("ignore", zancudo.ZancudoWarning)
    parts = coverage, approximation
    for part in [part for part in parts if part.__name__ in sys.argv] or parts:
        part()


if __name__ == "__main__":
    main()
