"""A model by age and stage, and the same model written out by hand."""

import tomllib

import pandas as pd

from zancudo.files.model_file import build_model
from zancudo.files.scenario.scenario_file import build_scenario

TEXT = """\
infected = ["E", "I"]

[strata]
age = ["child", "adult"]
stage = 3

[populations]
human = ["S[age]", "E[age, stage]", "I[age]", "R[age]"]

[parameters]
q = 0.04
share = { by = ["age"], value = [0.3, 0.7] }
contacts = { by = ["age", "age"], value = [[8, 3], [2, 7]] }

[derived]
N = { each = "a in age", value = "S[a] + sum(E[a, s] for s in stage) + I[a] + R[a]" }
force = { each = "a in age", value = "q * sum(contacts[a, b] * I[b] / N[b] for b in age)" }

[[flows]]
each = "a in age"
from = "S[a]"
to = "E[a, first]"
rate = "force[a] * S[a]"
infection = true

[[flows]]
each = "a in age, s in stage"
from = "E[a, s]"
to = "E[a, s + 1]"
rate = "0.6 * E[a, s]"

[[flows]]
each = "a in age"
from = "E[a, last]"
to = "I[a]"
rate = "0.6 * E[a, last]"
name = "onset[a]"

[[flows]]
each = "a in age"
from = "I[a]"
to = "R[a]"
rate = "0.2 * I[a]"
"""
START = {"S": {"each": "a in age", "value": "share[a] * population"}, "I[adult]": 5}


def age_model(text=TEXT):
    return build_model(tomllib.loads(text))


def age_scenario(**keys):
    places = pd.DataFrame({"id": ["A", "B"], "population": [10_000, 4_000]})
    usual = {"model": age_model(), "places": places, "days": 120, "initial": START}
    return build_scenario(usual | keys)
