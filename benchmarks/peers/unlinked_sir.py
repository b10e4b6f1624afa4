"""Stochastic SIR in places without links, in MEmilio or epymorph: JSON in, JSON out.

MEmilio's Python package has this model as a stochastic differential equation, for one place.
epymorph takes tau-leaps. Each runs in its own environment.
"""

import json
import sys
import time

import numpy as np


def memilio(task: dict):
    from memilio.simulation import ssir

    models = []
    for residents, infected in zip(task["residents"], task["infected"], strict=True):
        model, state = ssir.Model(), ssir.InfectionState
        model.populations[state.Susceptible] = residents - infected
        model.populations[state.Infected] = infected
        model.parameters.TimeInfected.value = 1 / task["gamma"]
        model.parameters.TransmissionProbabilityOnContact.value = task["beta"]
        model.parameters.ContactPatterns.baseline = np.ones((1, 1))
        models.append(model)
    each_day = round(1 / task["step"])

    def run(_: int) -> np.ndarray:
        results = (ssir.simulate_stochastic(0, task["days"], task["step"], m) for m in models)
        return sum(result.as_ndarray()[2, each_day::each_day] for result in results)

    return run


def epymorph(task: dict):
    from epymorph import kit

    each_day = round(1 / task["step"])

    class Still(kit.mm.No):
        steps = (1 / each_day,) * each_day

    residents, infected = np.array(task["residents"]), np.array(task["infected"])
    rume = kit.SingleStrataRUME.build(
        kit.ipm.SIRS(),
        Still(),
        kit.init.Explicit(np.column_stack([residents - infected, infected, 0 * infected])),
        kit.CustomScope([f"p{place}" for place in range(len(residents))]),
        kit.TimeFrame.of("2020-01-01", task["days"]),
        {"beta": task["beta"], "gamma": task["gamma"], "xi": 0.0, "population": residents},
    )
    simulator = kit.BasicSimulator(rume)

    def run(seed: int) -> np.ndarray:
        output = simulator.run(rng_factory=kit.default_rng(seed))
        return output.compartments[each_day - 1 :: each_day, :, 1].sum(axis=1)

    return run


def main() -> None:
    task = json.load(sys.stdin)
    run = {"MEmilio": memilio, "epymorph": epymorph}[task["who"]](task)
    run(0)
    began = time.perf_counter()
    curves = [run(seed) for seed in range(task["runs"])]
    seconds = time.perf_counter() - began
    json.dump({"seconds": seconds, "infected": np.mean(curves, axis=0).tolist()}, sys.stdout)


if __name__ == "__main__":
    main()
