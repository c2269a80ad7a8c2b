"""Simulate IEC 61850 protection schemes on distribution feeders.

The names in `__all__` are the public API. Each is imported at its first use, so that the
command line starts without numpy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from feedersim.grid.short_circuit import FaultTable, faults
    from feedersim.model.loading import load_network, load_scenario, load_scheme
    from feedersim.model.network import Network
    from feedersim.model.problems import InputError, InputWarning
    from feedersim.model.scenario import Scenario
    from feedersim.model.scheme import Scheme
    from feedersim.model.shipped import examples
    from feedersim.report.api import figures, save_report
    from feedersim.simulation.events import Event
    from feedersim.simulation.run import RunResult, run
    from feedersim.studies.compare import Comparison, compare
    from feedersim.studies.grading.check import CheckResult, check
    from feedersim.studies.grading.grade import GradeResult, grade
    from feedersim.studies.latency import LatencyResult, latency
    from feedersim.studies.sweep import SweepResult, sweep
    from feedersim.studies.workers import Workers

__version__ = "0.1.0"

__all__ = [
    "CheckResult",
    "Comparison",
    "Event",
    "FaultTable",
    "GradeResult",
    "InputError",
    "InputWarning",
    "LatencyResult",
    "Network",
    "RunResult",
    "Scenario",
    "Scheme",
    "SweepResult",
    "Workers",
    "check",
    "compare",
    "examples",
    "faults",
    "figures",
    "grade",
    "latency",
    "load_network",
    "load_scenario",
    "load_scheme",
    "run",
    "save_report",
    "sweep",
]

_HOMES = {
    "grid.short_circuit": ("FaultTable", "faults"),
    "model.loading": ("load_network", "load_scenario", "load_scheme"),
    "model.network": ("Network",),
    "model.problems": ("InputError", "InputWarning"),
    "model.scenario": ("Scenario",),
    "model.scheme": ("Scheme",),
    "model.shipped": ("examples",),
    "report.api": ("figures", "save_report"),
    "simulation.events": ("Event",),
    "simulation.run": ("RunResult", "run"),
    "studies.compare": ("Comparison", "compare"),
    "studies.grading.check": ("CheckResult", "check"),
    "studies.grading.grade": ("GradeResult", "grade"),
    "studies.latency": ("LatencyResult", "latency"),
    "studies.sweep": ("SweepResult", "sweep"),
    "studies.workers": ("Workers",),
}


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
