"""Simulate IEC 61850 protection schemes on distribution feeders.

The names in `__all__` are the public API. Each is imported at its first use, so that the
command line starts without numpy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from feedersim.version import __version__ as __version__

if TYPE_CHECKING:
    from feedersim.exchange.capture import Capture, read_capture
    from feedersim.exchange.comtrade import save_comtrade
    from feedersim.exchange.importing.importer import ImportResult, import_network
    from feedersim.exchange.importing.template import save_template
    from feedersim.exchange.importing.to_pandapower import to_pandapower
    from feedersim.exchange.measured_delays import measure_delays
    from feedersim.exchange.pcap import save_pcap
    from feedersim.exchange.scl_export import export_scl
    from feedersim.exchange.scl_show import SclSummary, read_scl
    from feedersim.grid.short_circuit import FaultTable, faults
    from feedersim.live.options import LiveOptions
    from feedersim.live.session import LiveResult, run_live, serve_ied, serve_plant
    from feedersim.model.files import text_encoding
    from feedersim.model.loading import load_network, load_scenario, load_scheme
    from feedersim.model.network import Network
    from feedersim.model.problems import InputError, InputWarning
    from feedersim.model.scenario import Scenario
    from feedersim.model.schemas import save_schemas
    from feedersim.model.scheme import Scheme
    from feedersim.model.shipped import examples
    from feedersim.report.api import figures, save_report
    from feedersim.simulation.events import Event
    from feedersim.simulation.run import RunResult, run
    from feedersim.studies.compare import Comparison, compare
    from feedersim.studies.distance.held import HeldResult, held
    from feedersim.studies.distance.inject import InjectResult, inject
    from feedersim.studies.distance.zones import ZonesResult, zones
    from feedersim.studies.grading.check import CheckResult, check
    from feedersim.studies.grading.first_scheme import first_scheme
    from feedersim.studies.grading.grade import GradeResult, grade
    from feedersim.studies.latency import LatencyResult, latency
    from feedersim.studies.outages.place import PlaceResult, place
    from feedersim.studies.outages.reliability import ReliabilityResult, reliability
    from feedersim.studies.sweep import SweepResult, sweep
    from feedersim.studies.workers import Workers

__all__ = [
    "Capture",
    "CheckResult",
    "Comparison",
    "Event",
    "FaultTable",
    "GradeResult",
    "HeldResult",
    "ImportResult",
    "InjectResult",
    "InputError",
    "InputWarning",
    "LatencyResult",
    "LiveOptions",
    "LiveResult",
    "Network",
    "PlaceResult",
    "ReliabilityResult",
    "RunResult",
    "Scenario",
    "Scheme",
    "SclSummary",
    "SweepResult",
    "Workers",
    "ZonesResult",
    "check",
    "compare",
    "examples",
    "export_scl",
    "faults",
    "figures",
    "first_scheme",
    "grade",
    "held",
    "import_network",
    "inject",
    "latency",
    "load_network",
    "load_scenario",
    "load_scheme",
    "measure_delays",
    "place",
    "read_capture",
    "read_scl",
    "reliability",
    "run",
    "run_live",
    "save_comtrade",
    "save_pcap",
    "save_report",
    "save_schemas",
    "save_template",
    "serve_ied",
    "serve_plant",
    "sweep",
    "text_encoding",
    "to_pandapower",
    "zones",
]

_HOMES = {
    "exchange.importing.importer": ("ImportResult", "import_network"),
    "exchange.importing.template": ("save_template",),
    "exchange.importing.to_pandapower": ("to_pandapower",),
    "model.schemas": ("save_schemas",),
    "model.files": ("text_encoding",),
    "studies.grading.first_scheme": ("first_scheme",),
    "studies.distance.held": ("HeldResult", "held"),
    "studies.distance.inject": ("InjectResult", "inject"),
    "studies.distance.zones": ("ZonesResult", "zones"),
    "studies.outages.place": ("PlaceResult", "place"),
    "studies.outages.reliability": ("ReliabilityResult", "reliability"),
    "exchange.capture": ("Capture", "read_capture"),
    "exchange.comtrade": ("save_comtrade",),
    "exchange.measured_delays": ("measure_delays",),
    "exchange.pcap": ("save_pcap",),
    "exchange.scl_export": ("export_scl",),
    "exchange.scl_show": ("SclSummary", "read_scl"),
    "live.options": ("LiveOptions",),
    "live.session": ("LiveResult", "run_live", "serve_ied", "serve_plant"),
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
