"""How far each workload is from what one core could do.

The operations and memory accesses are counted from the model's graph and the solver's loops. The
core's rates are measured here, by kernels that do nothing else. The floor is the longer of the
time for that arithmetic and the time for that memory traffic.
"""

import re
from functools import partial, reduce

import numpy as np

import zancudo
from benchmarks.brazil import BRAZIL
from benchmarks.ensemble import BETAS
from benchmarks.measure import timed
from benchmarks.peru_ensemble import FACTORS
from zancudo.engine.codegen import native
from zancudo.engine.codegen.function import Function
from zancudo.engine.job import SERIES_ORDER, aligned
from zancudo.engine.program import program_for

WIDTH = native.vector_width()
_READS = ("state", "base", "constant")
_FREE = ("literal", "time", "gamma", "negate", "sum", "middle", "origin", "destination", "weight")


def streaming(vectors: int, operations: int) -> float:
    """Vectors a second through a loop that reads each, or does multiply-adds without reading."""
    data, repeats = aligned(vectors, WIDTH), max(1, 20_000_000 // vectors)
    data[:] = 1.0

    def write() -> Function:
        function = Function(1, WIDTH)
        array = function.vectors(function.arguments[0])
        factor, sums = array[0], [function.variable(index) for index in range(12)]
        with function.loop(repeats), function.loop(vectors // 12) as group:
            for index, total in enumerate(sums):
                term = total.value * factor if operations else array[group * 12 + index]
                total.value = term + (factor if operations else total.value)
        array[1] = reduce(lambda a, b: a + b, (total.value for total in sums)) * 0.0
        return function

    kernel = native.load(f"limit {vectors} {operations} {WIDTH}", write)
    return repeats * vectors / timed(partial(kernel, data.ctypes.data), budget=0.3)


def evaluation(passes, links_a_place: float) -> np.ndarray:
    """Operations and numbers moved for one place. A multiply and its add count as one."""
    names = [passes.dag.ops[number].name for number in passes.level]
    fused = min(names.count("*"), names.count("+"))
    links = names.count("sum") * links_a_place
    operations = sum(name not in (*_READS, *_FREE) for name in names) - fused + links
    return np.array([operations, sum(map(names.count, _READS)) + len(passes.outputs) + 2 * links])


def step(core, solver: str) -> tuple[np.ndarray, float]:
    """The cost of a step at one place, and how many numbers that place keeps in use."""
    program, variables = program_for(core.model, ()), len(core.model.variables)
    links = len(core.network.links) / len(core.network.places)
    if solver == "taylor":
        series, order = program.series, SERIES_ORDER
        products = len(series._middles) * (order - 1) * (order - 2) / 2 + variables * order
        return order * evaluation(series._later, links) + products, series.rows * order + 3 * links
    if solver == "bdf":  # predict from six differences, correct, and update them
        return evaluation(program._newton, links) + variables * np.array([40, 28]), 12 * variables
    return 4 * evaluation(program._rates, links) + variables * np.array([11, 11]), 7 * variables


def main() -> None:
    peru, arithmetic = zancudo.load("peru"), streaming(1200, 1) * WIDTH
    ayacucho, aquatic = zancudo.load("ayacucho-infested"), zancudo.load("aquatic-2")
    one_core = {"every": 270, "threads": 1}
    workloads = {
        "Peru": (peru, peru.run, 1),
        "Ayacucho draws": (
            ayacucho,
            partial(ayacucho.ensemble, {"beta": BETAS}, **one_core),
            WIDTH,
        ),
        "Peru draws": (
            peru,
            partial(peru.ensemble, {"scale.beta": FACTORS[:32]}, **one_core),
            WIDTH,
        ),
        "`aquatic-2`, rk4": (aquatic, partial(aquatic.run, solver="rk4", step=0.001), 1),
    }
    if BRAZIL.exists():
        workloads["Brazil"] = (brazil := zancudo.load(BRAZIL), brazil.run, 1)
    print(f"One core does {arithmetic / 1e9:.0f} billion multiply-adds a second.\n")
    print("| Workload | Arithmetic, % | Memory, % | Data in use |\n|---|---|---|---|")
    for name, (scenario, call, together) in workloads.items():
        core, seconds, floors, largest = scenario._setup.scenario, timed(call), np.zeros(2), 0
        places = len(core.network.places)
        for solver, count in re.findall(r"(\w+) (\d+)", call().attrs["solver_steps"]):
            cost, kept = step(core, solver)
            vectors = max(24, int(kept * places * together / WIDTH))
            floors += cost * places * int(count) / [arithmetic, streaming(vectors, 0) * WIDTH]
            largest = max(largest, vectors * WIDTH * 8)
        shares = " | ".join(f"{100 * floor / seconds:.0f}" for floor in floors)
        print(f"| {name} | {shares} | {largest / 1e3:,.0f} kB |", flush=True)
