"""Whole `fit` commands: 40 towns beside NumPyro, and the largest fits that are promised.

python -m benchmarks.fit [towns] [minas] [loreto] [brazil]
"""

import json
import os
import sys
import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import zancudo
from benchmarks.commands import measure
from benchmarks.measure import SHARED_DATA
from benchmarks.peers import weekly
from benchmarks.scores import epidemics, networks

TOWNS, WEEKS, WANTED = 40, 52, 800
SPREAD, REPORTING, DISPERSION, SEEDS = 0.3, 0.3, 10.0, 10.0
SCENARIO = f"""format = 1
model = "dengue-visits"
places = "places.csv"
links = "links.csv"
days = {7 * WEEKS}
start_date = 2023-12-31

[initial]
S_h = "population - I_h"
S_v = "k * population"

[initial.at.T0]
I_h = {SEEDS}

[observe]
reporting = {{ uniform = [0.05, 1] }}
dispersion = {{ loguniform = [1, 100] }}
"""
FORMS = {
    "`[variation]`": f"[variation.k]\nplace = {SPREAD}\n",
    "a prior for each town": "".join(f"[zones.T{n}]\nk = 2\n" for n in range(TOWNS))
    + "[uncertain]\n"
    + "".join(f"zones.T{n}.k = {{ lognormal = [{np.log(2)}, {SPREAD}] }}\n" for n in range(TOWNS)),
}


def started(xp, k, people):
    seeds, none = SEEDS * (xp.arange(len(people)) == 0), 0 * people
    return xp.stack([people - seeds, none, seeds, k * people, none, none, none])


def by_numpyro(people: np.ndarray, shares: np.ndarray, counts: np.ndarray) -> tuple[float, float]:
    """The seconds until WANTED effective draws, compilation included, and the share reported.

    It runs a chain on each core, and starts from the prior's median.
    """
    import jax
    import numpyro
    from numpyro import distributions as dist
    from numpyro.diagnostics import effective_sample_size
    from numpyro.infer import MCMC, NUTS, init_to_median

    cores = os.cpu_count()
    numpyro.set_host_device_count(cores)
    numpyro.enable_x64()
    jnp = jax.numpy

    def model() -> None:
        k = numpyro.sample("k", dist.LogNormal(np.full(TOWNS, np.log(2)), SPREAD))
        reporting = numpyro.sample("reporting", dist.Uniform(0.05, 1))
        dispersion = numpyro.sample("dispersion", dist.LogUniform(1.0, 100.0))

        def advance(state, _):
            state = weekly.step(jnp, state, k, people, shares)
            return state, state[-1]

        _, totals = jax.lax.scan(advance, started(jnp, k, people), length=WEEKS * weekly.STEPS)
        infections = jnp.diff(totals[weekly.STEPS - 1 :: weekly.STEPS], axis=0, prepend=0.0)
        means = reporting * infections + 1e-6
        numpyro.sample("cases", dist.NegativeBinomial2(means, dispersion), obs=counts)

    begin, kernel = time.perf_counter(), NUTS(model, init_strategy=init_to_median)
    chains = MCMC(kernel, num_warmup=200, num_samples=400, num_chains=cores, progress_bar=False)
    chains.run(jax.random.PRNGKey(0))
    draws = {name: np.asarray(x) for name, x in chains.get_samples(group_by_chain=True).items()}
    seconds = time.perf_counter() - begin
    least = min(effective_sample_size(each).min() for each in draws.values())
    # The warm-up is taken to be half of the time, and only the rest is scaled.
    return seconds * (1 + WANTED / least) / 2, float(np.median(draws["reporting"]))


def fitted(folder: Path, *arguments: str) -> tuple[float, float, dict]:
    seconds, megabytes = measure(
        folder, "-m", "zancudo", "fit", *arguments, "--out", "fit", "--force"
    )
    return seconds, megabytes, json.loads((folder / "fit/fit.json").read_text("utf-8"))


def towns(folder: Path) -> None:
    rng = np.random.default_rng(0)
    places = weekly.towns(TOWNS, rng)
    places.assign(zone=places["id"]).to_csv(folder / "places.csv", index=False)
    links = zancudo.load(zancudo.init(folder / "built", folder / "places.csv")).links
    links[["from", "to", "traffic"]].to_csv(folder / "links.csv", index=False)
    people, shares = places["population"].to_numpy(), weekly.time_shares(places, links).toarray()
    k = 2 * rng.lognormal(0, SPREAD, TOWNS)
    _, infections = weekly.weeks(started(np, k, people), [k] * WEEKS, people, shares)
    counts = weekly.counted(REPORTING * infections, DISPERSION, rng)
    weekly.table(places, counts).to_csv(folder / "cases.csv", index=False)
    print("| Who | Seconds | Share reported | Fewest effective draws |\n|---|---|---|---|")
    for (name, text), steps in product(FORMS.items(), ([], ["--steps", "100"])):
        (folder / "s.toml").write_text(SCENARIO + text, "utf-8")
        seconds, _, fit = fitted(folder, "s.toml", "--cases", "cases.csv", "--no-nowcast", *steps)
        name = " ".join([name, *steps])
        least = min(each["ess_bulk"] for each in (fit["parameters"] | fit["noise"]).values())
        share = fit["parameters"]["reporting"]["median"]
        print(f"| zancudo, {name} | {seconds:.1f} | {share:.3f} | {least:.0f} |", flush=True)
    seconds, share = by_numpyro(people, shares, counts)
    print(f"| NumPyro | {seconds:.1f} | {share:.3f} | {WANTED} |")


def report(name: str, folder: Path, *arguments: str) -> None:
    seconds, megabytes, fit = fitted(folder, "r/scenario.toml", *arguments)
    table = pd.read_csv(folder / "fit/fitted.csv")
    ratio = table["fitted"].sum() / table["observed"].sum()
    print(
        f"{name}: {seconds:.0f} s, {megabytes:.0f} MB, {len(table):,} counts, "
        f"fitted / reported {ratio:.2f}, adequate {fit['adequate']}, converged {fit['converged']}",
        flush=True,
    )


def minas(folder: Path) -> None:
    places, cases = epidemics.region("Minas Gerais")
    epidemics.start(folder, places, cases["2019-01-01":"2019-03-23"])
    report("Minas Gerais 2019 to week 12", folder)
    plan = "plan r/control.toml --intervention control --budget 5 --posterior fit"
    print("Its plan: {:.0f} s, {:.0f} MB".format(*measure(folder, "-m", "zancudo", *plan.split())))


def loreto(folder: Path) -> None:
    places, cases = epidemics.region("Loreto")
    epidemics.start(folder, places, cases)
    report("Loreto's 18 years, with init's window", folder)
    report("Loreto's 18 years, every week", folder, "--window", str(len(cases)))


def brazil(folder: Path) -> None:
    places = pd.read_csv(SHARED_DATA / "brazil" / "places.csv", dtype={"id": str})
    places = places[["id", "population", "lat", "lon"]]
    networks.simulated(folder, places, 26, np.random.default_rng(0))
    report("A simulated Brazil, 26 weeks", folder)


def main() -> None:
    parts = [towns, minas, loreto, brazil] if SHARED_DATA.is_dir() else [towns]
    for part in [part for part in parts if part.__name__ in sys.argv] or parts:
        with tempfile.TemporaryDirectory() as folder:
            part(Path(folder))


if __name__ == "__main__":
    main()
