"""dengue-ages for diffrax, as arrays over (age, vaccine, serotype, place)."""

import numpy as np

from zancudo.scenario.initial import initial_state
from zancudo.scenario.parameters import base_values

VARIABLES = (*"SICPJR", "S_v", "V", "first_infection", "second_infection", "hospital")


class Ages:
    """Only input numbers come from the zancudo scenario."""

    def __init__(self, scenario) -> None:
        core = scenario._setup.scenario
        strata, values = core.model.strata, base_values(core)

        def array(name: str, table: dict) -> np.ndarray:
            rows = np.array([np.ravel(table[each]) for each in strata.elements(name)])
            return rows.reshape(*strata.shape(strata.arrays.get(name, ())), -1)

        names = {name.partition("[")[0] for name in values.at_places}
        self.p = {name: array(name, values.at_places) for name in names}
        state = initial_state(values)
        self.start = [array(name, state) for name in VARIABLES[:8]]
        self.start += [np.zeros_like(self.start[0][:, 0])] * 3
        self.times, links, people = (
            core.timeline.output_times(),
            core.network.links,
            self.p["population"],
        )
        shares = np.eye(len(people))
        shares[links.origin, links.destination] = (
            self.p["stay"] * links.traffic / people[links.origin]
        )
        self.shares = shares / shares.sum(axis=1, keepdims=True)

    def rates(self, _, y, __):
        import jax.numpy as jnp

        p, shares = self.p, self.shares
        S, I, C, P, J, _, S_v, V, *_ = y  # noqa: E741
        present = p["population"] @ shares
        force = (p["r"] * p["c_vh"] * V / present) @ shares.T
        source = (I + p["phi"] * J).sum(axis=(0, 1)) @ shares
        bitten = p["c_hv"] * p["M_v"] / (p["M_v"] + p["D_v"]) / present * source * S_v
        first = ((1 - p["e1"]) * S)[:, :, None] * force
        exposed = (1 - p["e2"])[:, None] * P
        second = force * (exposed.sum(axis=2, keepdims=True) - exposed)
        changes = [
            -first.sum(axis=2),
            first - I / p["P_h"],
            I / p["P_h"] - C / p["cross"],
            C / p["cross"] - exposed * (force.sum(axis=0) - force),
            second - J / p["P_h"],
            J.sum(axis=2) / p["P_h"],
        ]
        older = 1 / (p["years"] * p["year"])
        born = older[-1] * sum(x[-1].reshape(-1, x.shape[-1]).sum(axis=0) for x in y[:6])
        eligible = (1 - p["screening"], None, 1, 1, None, 1)
        for index, (x, share) in enumerate(zip(y[:6], eligible, strict=True)):
            by_age = (slice(None), *[None] * (x.ndim - 2))
            leaving = older[by_age] * x
            changes[index] += jnp.concatenate([jnp.zeros_like(x[:1]), leaving[:-1]]) - leaving
            if share is not None:
                vaccinated = share * p["vaccination"][by_age] * x[:, :1]
                changes[index] += jnp.concatenate([-vaccinated, vaccinated], axis=1)
        changes[0] = changes[0].at[0, 0].add(born)
        severe = (p["h1"][:, None] * I + p["h2"][:, None] * J) / p["P_h"]
        hatched = (p["k"] * p["population"] - S_v) / p["M_v"]
        mosquitoes = [hatched - bitten.sum(axis=0), bitten - V / p["M_v"]]
        return [*changes, *mosquitoes, *(x.sum(axis=(1, 2)) for x in (first, second, severe))]

    def diffrax(self, solver: str, rtol: float, atol: float):
        """A function that gives each variable as (time, strata..., place)."""
        import diffrax
        import jax

        jax.config.update("jax_enable_x64", True)

        @jax.jit
        def solve(start):
            return diffrax.diffeqsolve(
                diffrax.ODETerm(self.rates),
                getattr(diffrax, solver)(),
                0,
                self.times[-1],
                None,
                start,
                saveat=diffrax.SaveAt(ts=self.times),
                stepsize_controller=diffrax.PIDController(rtol, atol),
                max_steps=100_000,
            ).ys

        return lambda: [np.asarray(each) for each in solve(self.start)]
