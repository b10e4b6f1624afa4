"""Brazil: 5,570 places, 130,242 links, one year with weekly output, on one thread."""

from functools import partial

import zancudo
from benchmarks.measure import SHARED_DATA, best_of, counts, ladder, ours, show
from benchmarks.peers.visits import COMPARTMENTS, Visits

BRAZIL = SHARED_DATA / "brazil" / "brazil.toml"


def main() -> None:
    if not BRAZIL.exists():
        print("Skipped: the data for Brazil is not beside this checkout.")
        return
    scenario = zancudo.load(BRAZIL)
    peer = Visits(scenario)
    reference = peer.solve("DOP853", 1e-13, 1e-14)
    mine = ours(partial(scenario.run, threads=1), partial(counts, names=COMPARTMENTS), reference)
    ladders = [ladder(partial(peer.solve, m), 1e-8, f"{m}, ") for m in ("RK45", "DOP853")]
    show(mine, best_of("SciPy, CSR products", ladders, reference, mine))
