"""Insect-borne disease across networks of towns."""

from importlib import import_module
from typing import TYPE_CHECKING

from zancudo.errors import Cancelled, ComputationError, InputError
from zancudo.messages import ZancudoWarning

__version__ = "0.1.0"

__all__ = [
    "Analysis",
    "Bulletin",
    "Cancelled",
    "Checked",
    "Comparison",
    "ComputationError",
    "Fitted",
    "Forecast",
    "InputError",
    "Model",
    "Origins",
    "Plan",
    "Results",
    "Scenario",
    "Sensitivity",
    "ZancudoWarning",
    "__version__",
    "check",
    "compare",
    "init",
    "load",
    "load_model",
    "load_scenario",
    "open_results",
    "read_cases",
    "reproduce",
    "save_results",
]

# These are imported on first use, so that the command line starts quickly.
_MODULES = {
    "Analysis": "analysis",
    "Bulletin": "bulletin",
    "Checked": "check",
    "Comparison": "compare",
    "Fitted": "fit",
    "Forecast": "forecast",
    "Model": "model",
    "Origins": "origin",
    "Plan": "plan",
    "Results": "results",
    "Scenario": "scenario",
    "Sensitivity": "sensitivity",
    "check": "check",
    "compare": "compare",
    "init": "init",
    "load": "load",
    "load_model": "load",
    "load_scenario": "load",
    "open_results": "results",
    "read_cases": "cases",
    "reproduce": "reproduce",
    "save_results": "results",
}

if TYPE_CHECKING:
    from zancudo.api.analysis import Analysis
    from zancudo.api.bulletin import Bulletin
    from zancudo.api.cases import read_cases
    from zancudo.api.check import Checked, check
    from zancudo.api.compare import Comparison, compare
    from zancudo.api.fit import Fitted
    from zancudo.api.forecast import Forecast
    from zancudo.api.init import init
    from zancudo.api.load import load, load_model, load_scenario
    from zancudo.api.model import Model
    from zancudo.api.origin import Origins
    from zancudo.api.plan import Plan
    from zancudo.api.reproduce import reproduce
    from zancudo.api.results import Results, open_results, save_results
    from zancudo.api.scenario import Scenario
    from zancudo.api.sensitivity import Sensitivity
else:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'zancudo' has no attribute {name!r}")
        return getattr(import_module(f"zancudo.api.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
