"""dengue-visits a week at a time by RK4, written by hand, for NumPy or JAX arrays."""

import numpy as np
import pandas as pd
from scipy import sparse

STAY, STEPS = 3.0, 4
LIFE, LATENT, INFECTIOUS, MOSQUITO_LIFE, INCUBATION = 25_000, 5, 3, 4, 10
TO_HUMANS, TO_MOSQUITOES = 0.75, 0.375


def towns(count: int, rng: np.random.Generator) -> pd.DataFrame:
    """Made-up places. Their populations span a factor of some hundreds."""
    return pd.DataFrame(
        {
            "id": [f"T{number}" for number in range(count)],
            "population": (3000 + rng.lognormal(10, 1.3, count)).round(),
            "lat": rng.uniform(-8, -5, count),
            "lon": rng.uniform(-78, -75, count),
        }
    )


def table(places: pd.DataFrame, counts: np.ndarray) -> pd.DataFrame:
    """Counts by (week, place), in weeks that end on Saturdays."""
    dates = pd.date_range("2024-01-06", periods=len(counts), freq="7D", name="date")
    wide = pd.DataFrame(counts, dates, pd.Index(places["id"], name="place"))
    return wide.stack().rename("cases").reset_index()


def time_shares(places: pd.DataFrame, links: pd.DataFrame, stay: float = STAY) -> sparse.csr_array:
    """The share of its time that each row's resident spends in each column's place."""
    index, size = pd.Index(places["id"]), len(places)
    origin, destination = (index.get_indexer(links[end]) for end in ("from", "to"))
    trips = stay * links["traffic"].to_numpy() / places["population"].to_numpy()[origin]
    shares = sparse.csr_array((trips, (origin, destination)), (size, size)) + sparse.eye_array(size)
    return sparse.csr_array(sparse.diags_array(1 / shares.sum(axis=1)) @ shares)


def step(xp, state, k, people, shares, damping=None, imports=0.0):
    """One step of S_h, E_h, I_h, S_v, E_v, I_v and the infections so far, each as (..., place)."""
    present, length = people @ shares, 7 / STEPS

    def rates(y):
        s, e, i, s_v, e_v, i_v, _ = y
        slowed = 1 if damping is None else (1 + (e + i) / (1e-5 * people)) ** -damping
        human = s * ((TO_HUMANS * i_v / present) @ shares.T * slowed + imports)
        mosquito = TO_MOSQUITOES * s_v * (i @ shares) / present
        return xp.stack(
            [
                (people - s) / LIFE - human,
                human - e / LATENT - e / LIFE,
                e / LATENT - i / INFECTIOUS - i / LIFE,
                (k * people - s_v) / MOSQUITO_LIFE - mosquito,
                mosquito - e_v / INCUBATION - e_v / MOSQUITO_LIFE,
                e_v / INCUBATION - i_v / MOSQUITO_LIFE,
                human,
            ]
        )

    a = rates(state)
    b = rates(state + length / 2 * a)
    c = rates(state + length / 2 * b)
    return state + length / 6 * (a + 2 * b + 2 * c + rates(state + length * c))


def weeks(state: np.ndarray, ks: np.ndarray, *inputs) -> tuple[np.ndarray, np.ndarray]:
    """The last state and each week's infections, for a `k` in each week."""
    totals = [state[-1]]
    for k in ks:
        for _ in range(STEPS):
            state = step(np, state, k, *inputs)
        totals.append(state[-1])
    return state, np.diff(totals, axis=0)


def counted(means: np.ndarray, dispersion: float, rng: np.random.Generator) -> np.ndarray:
    return rng.negative_binomial(dispersion, dispersion / (dispersion + means.clip(0)))
