"""Times R0 of a network, and the effective reproduction number that a run's report shows."""

import tracemalloc
from dataclasses import replace
from functools import partial

from benchmarks.measure import SHARED_DATA, timed
from zancudo.analysis.network.reproduction import Snapshot, network_r0, network_reproduction
from zancudo.api.setup import read_setup
from zancudo.model.expression import Expression, Name, Number, product
from zancudo.model.model import Move
from zancudo.report.language.clock import Clock
from zancudo.report.language.translator import Translator
from zancudo.report.run.page import effective_section
from zancudo.report.toolkit.frames import Frames
from zancudo.scenario.parameters import base_values
from zancudo.scenario.scenario import Scenario
from zancudo.simulate.run import run
from zancudo.studies.outcome import Outcome


def with_migration(scenario: Scenario) -> Scenario:
    along = Expression("1e-4 * traffic", product([Number(1e-4), Name("traffic")]))
    model = replace(scenario.model, moves=(Move(scenario.model.host, along),))
    return replace(scenario, model=model)


def row(name: str, scenario: Scenario) -> str:
    tracemalloc.start()
    network_reproduction(Snapshot.of(scenario))
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    outcome = Outcome(scenario, run(scenario))
    clock = Clock(scenario.timeline, Translator())
    frames = Frames.within_budget(clock, outcome["time"], len(scenario.network.places), 3)
    work = (
        partial(network_r0, base_values(scenario)),
        lambda: network_reproduction(Snapshot.of(scenario)),
        lambda: list(effective_section(outcome, frames)),
    )
    seconds = " | ".join(f"{timed(each, budget=0.5):.3g}" for each in work)
    return f"| {name} | {seconds} | {megabytes:.0f} |"


def main() -> None:
    scenarios = {name: read_setup(name).scenario for name in ("ayacucho", "peru")}
    if (path := SHARED_DATA / "brazil" / "brazil.toml").exists():
        scenarios["Brazil"] = brazil = read_setup(path).scenario
        scenarios["Brazil, hosts migrating"] = with_migration(brazil)
    print("| Scenario | R0 alone, s | With places, s | Effective number, s | Arrays, MB |")
    print("|---|---|---|---|---|")
    for name, scenario in scenarios.items():
        print(row(name, scenario), flush=True)
