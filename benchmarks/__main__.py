"""python -m benchmarks [NAME ...]"""

import sys
import warnings
from importlib import import_module

import zancudo

WORKLOADS = (
    "peru",
    "ensemble",
    "peru_ensemble",
    "brazil",
    "fixed_step",
    "strata",
    "editing",
    "sliders",
    "growth",
    "precision",
    "machine_limit",
    "commands",
    "analysis",
    "line_list",
    "scale",
    "exact",
    "stochastic",
    "leap_bias",
    "plan",
    "fit",
    "whole_mosquitoes",
)
SCORES = (
    "epidemics",
    "networks",
    "alerts",
    "rt",
    "coverage",
    "yap",
    "origin",
    "forecasts",
    "late_reports",
    "arrivals",
)
MODULES = {name: name for name in WORKLOADS} | {name: f"scores.{name}" for name in SCORES}

warnings.simplefilter("ignore", zancudo.ZancudoWarning)
for name in sys.argv[1:] or MODULES:
    if name not in MODULES:
        sys.exit(f"unknown benchmark {name}: choose from {', '.join(MODULES)}")
    print(f"\n## {name}", flush=True)
    import_module(f"benchmarks.{MODULES[name]}").main()
