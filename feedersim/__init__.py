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
    from feedersim.simulation.events import Event
    from feedersim.simulation.run import RunResult, run

__version__ = "0.1.0"

__all__ = [
    "Event",
    "FaultTable",
    "InputError",
    "InputWarning",
    "Network",
    "RunResult",
    "Scenario",
    "Scheme",
    "examples",
    "faults",
    "load_network",
    "load_scenario",
    "load_scheme",
    "run",
]

_HOMES = {
    "grid.short_circuit": ("FaultTable", "faults"),
    "model.loading": ("load_network", "load_scenario", "load_scheme"),
    "model.network": ("Network",),
    "model.problems": ("InputError", "InputWarning"),
    "model.scenario": ("Scenario",),
    "model.scheme": ("Scheme",),
    "model.shipped": ("examples",),
    "simulation.events": ("Event",),
    "simulation.run": ("RunResult", "run"),
}


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
