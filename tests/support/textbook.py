"""Textbook models that are not in the catalogue, each as one place."""

import sympy as sp

from support.tiny_models import flow
from zancudo.analysis.place import place_of_model
from zancudo.files.catalog import find
from zancudo.files.model_file import build_model, read_model
from zancudo.model.symbolic import numeric_function


def place(populations, infected, flows, population=None, derived=None, **parameters):
    """Flows are "S > I: rate", with ">>" for an infection. Species are split by "|"."""
    rows = []
    for text in flows:
        ends, rate = text.split(":")
        source, target = (end.strip() for end in ends.replace(">>", ">").split(">"))
        row = {"from": source, "to": target, "rate": rate.strip(), "infection": ">>" in ends}
        rows.append({key: value for key, value in row.items() if value})
    names = ("human", "vector", "other")
    species = {n: part.split() for n, part in zip(names, populations.split("|"), strict=False)}
    document = {"populations": species, "infected": infected.split(), "flows": rows}
    model = build_model(document | {"parameters": parameters, "derived": derived or {}})
    return place_of_model(model, population=population)


def catalogue(name, population=None, **parameters):
    return place_of_model(read_model(find(name, "model")), parameters, population)


def deaths(compartments, rate="mu"):
    return [f"{x} > : {rate} * {x}" for x in compartments.split()]


def same(formula, expected):
    """`expected` takes the symbols by name, as in `lambda beta, gamma: beta / gamma`."""
    names = expected.__code__.co_varnames[: expected.__code__.co_argcount]
    return sp.simplify(formula - expected(*map(sp.Symbol, names))) == 0


def change_at(place, state):
    """The equations' values at a state, given in the order of `place.states`."""
    field = numeric_function(list(place.equations.values()), place.states, list(place.values))
    return field(state, list(place.values.values()))


def named(mapping):
    return {symbol.name: value for symbol, value in mapping.items()}


def closed_sir(force="beta * I / (S + I + R)", **more):
    flows = ["S >> I: force * S", "I > R: gamma * I"]
    return place("S I R", "I", flows, derived={"force": force}, beta=0.3, gamma=0.1, **more)


def ross_macdonald(*extra, **more):
    flows = ["S >> I: a*b*S*Y/(S+I)", "I > S: r*I", "X >> Y: a*c*X*I/(S+I)", "> X: g*m*(S+I)"]
    values = {"a": 0.3, "b": 0.5, "c": 0.4, "r": 0.05, "g": 0.1, "m": 2} | more
    return place("S I | X Y", "I Y", [*flows, *deaths("X Y", "g"), *extra], **values)


def seirs(population=1e7):
    flows = ["S >> E: beta*S*I/population", "E > I: sigma*E", "I > R: gamma*I", "R > S: omega*R"]
    flows += ["> S: mu*population", *deaths("S E I R")]
    values = {"beta": 0.5, "sigma": 0.2, "gamma": 0.25, "omega": 1e-3, "mu": 1e-5}
    return place("S E I R", "E I", flows, population, **values)


def leaky_vaccine(beta):
    """Kribs-Zaleta and Velasco-Hernández (2000), which has a backward bifurcation."""
    flows = ["S >> I: beta*S*I", "V >> I: s*beta*V*I", "I > S: c*I", "S > V: phi*S", "V > S: w*V"]
    return place("S V I", "I", flows, beta=beta, s=0.1, c=1, phi=0.1, w=0.01)


def two_strains():
    flows = ["S >> I: b1*S*I", "S >> J: b2*S*J", "I > R: g1*I", "J > R: g2*J", "> S: L"]
    values = {"b1": 3e-4, "b2": 4e-4, "g1": 0.1, "g2": 0.2, "L": 10, "mu": 0.01}
    return place("S I J R", "I J", [*flows, *deaths("S I J R")], **values)


def stages(count):
    """SIR with an infectious period in many stages."""
    names = [f"I{n}" for n in range(count)]
    chain = " ".join(names)
    flows = [f"S >> I0: beta*S*({' + '.join(names)})/population", "> S: mu*population"]
    flows += [f"{a} > {b}: g*{a}" for a, b in zip(names, [*names[1:], "R"], strict=True)]
    return place(f"S {chain} R", chain, flows + deaths(f"S {chain} R"), 1e7, beta=0.3, g=4, mu=1e-5)


def written(compartments, flows, population=None, **parameters):
    names = compartments.split()
    document = {
        "populations": {"human": names},
        "infected": [name for name in names if name in ("E", "I")],
        "parameters": parameters,
        "flows": flows,
    }
    return place_of_model(build_model(document), population=population)


def infection(rate):
    return flow("S", "I", rate, infection=True)


def sir(incidence="beta*S*I", recovery="gamma*I", **parameters):
    """With recruitment: the disease-free state has S = A/mu."""
    flows = [flow(None, "S", "A"), infection(incidence), flow("I", "R", recovery)]
    flows += [flow(name, None, f"mu*{name}") for name in "SIR"]
    values = {"A": 10, "mu": 0.01, "beta": 1e-4, "gamma": 0.19} | parameters
    return written("S I R", flows, **values)


def sir_of_a_thousand(**parameters):
    flows = [infection("beta*S*I/population"), flow("I", "R", "gamma*I")]
    return written("S I R", flows, 1000, **{"beta": 0.3, "gamma": 0.1} | parameters)


def backward_sis(**parameters):
    """van den Driessche and Watmough (2000): endemic where beta (1 + v y)(1 - y) = gamma."""
    flows = [
        infection("beta * (1 + v*I/population) * S*I/population"),
        flow("I", "S", "gamma*I"),
    ]
    return written("S I", flows, 1000, **{"beta": 0.09, "gamma": 0.1, "v": 3} | parameters)


def predator_and_prey(**parameters):
    """Rosenzweig and MacArthur (1963): S = m h/(a - m), with a Hopf point at K = h + 2 S."""
    flows = [flow(None, "S", "r*S*(1 - S/K)"), infection("a*S*I/(h + S)"), flow("I", None, "m*I")]
    return written("S I", flows, **{"r": 1, "K": 200, "a": 1, "h": 100, "m": 0.5} | parameters)
