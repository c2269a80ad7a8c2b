"""Simulate IEC 61850 protection schemes on distribution feeders.

The names in `__all__` are the public API. Each is imported at its first use, so that the
command line starts without numpy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from feedersim.version import __version__ as __version__

if TYPE_CHECKING:
    from feedersim.evaluation.run import RunResult, run
    from feedersim.exchange.captures.capture import Capture, read_capture
    from feedersim.exchange.captures.measured_delays import measure_delays
    from feedersim.exchange.captures.pcap_writer import save_pcap
    from feedersim.exchange.networks.importer import ImportResult, import_network
    from feedersim.exchange.networks.tables.template import save_template
    from feedersim.exchange.networks.to_pandapower import to_pandapower
    from feedersim.exchange.records.comtrade import save_comtrade
    from feedersim.exchange.records.replay import replay
    from feedersim.exchange.records.replay_result import ReplayResult
    from feedersim.exchange.scl.export import export_scl
    from feedersim.exchange.scl.pinning import pin_publishers
    from feedersim.exchange.scl.summary import SclSummary, read_scl
    from feedersim.files.errors import InputError, InputWarning
    from feedersim.files.reading import text_encoding
    from feedersim.grid.short_circuit import FaultTable
    from feedersim.live.options import LiveOptions
    from feedersim.live.session import LiveResult, run_live, serve_ied, serve_plant
    from feedersim.loading.examples import examples
    from feedersim.loading.loader import load_network, load_scenario, load_scheme
    from feedersim.loading.schemas import save_schemas
    from feedersim.model.network import Network
    from feedersim.model.operating_case import OperatingCase
    from feedersim.model.scenario import Scenario
    from feedersim.model.scheme import Scheme
    from feedersim.report.api import figures, save_report
    from feedersim.report.sheets.workbook import save_setting_sheets
    from feedersim.simulation.public_event import Event
    from feedersim.studies.case_selection import operating_cases
    from feedersim.studies.compare import Comparison, compare
    from feedersim.studies.distance.held_fault import HeldResult, held
    from feedersim.studies.distance.inject import InjectResult, inject
    from feedersim.studies.distance.zones import ZonesResult, zones
    from feedersim.studies.execution.workers import Workers
    from feedersim.studies.fault_currents import faults
    from feedersim.studies.grading.check import CheckResult, check
    from feedersim.studies.grading.first_scheme import first_scheme
    from feedersim.studies.grading.grade import GradeResult, grade
    from feedersim.studies.latency.result import LatencyResult
    from feedersim.studies.latency.study import latency
    from feedersim.studies.reliability.placement import PlaceResult, place
    from feedersim.studies.reliability.study import ReliabilityResult, reliability
    from feedersim.studies.sweep.study import SweepResult, sweep
    from feedersim.workbench.server import serve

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
    "OperatingCase",
    "PlaceResult",
    "ReliabilityResult",
    "ReplayResult",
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
    "operating_cases",
    "pin_publishers",
    "place",
    "read_capture",
    "read_scl",
    "reliability",
    "replay",
    "run",
    "run_live",
    "save_comtrade",
    "save_pcap",
    "save_report",
    "save_schemas",
    "save_setting_sheets",
    "save_template",
    "serve",
    "serve_ied",
    "serve_plant",
    "sweep",
    "text_encoding",
    "to_pandapower",
    "zones",
]

_HOMES = {
    "evaluation.run": ("RunResult", "run"),
    "exchange.captures.capture": ("Capture", "read_capture"),
    "exchange.captures.measured_delays": ("measure_delays",),
    "exchange.captures.pcap_writer": ("save_pcap",),
    "exchange.networks.importer": ("ImportResult", "import_network"),
    "exchange.networks.tables.template": ("save_template",),
    "exchange.networks.to_pandapower": ("to_pandapower",),
    "exchange.records.comtrade": ("save_comtrade",),
    "exchange.records.replay": ("replay",),
    "exchange.records.replay_result": ("ReplayResult",),
    "exchange.scl.export": ("export_scl",),
    "exchange.scl.pinning": ("pin_publishers",),
    "exchange.scl.summary": ("SclSummary", "read_scl"),
    "files.errors": ("InputError", "InputWarning"),
    "files.reading": ("text_encoding",),
    "grid.short_circuit": ("FaultTable",),
    "live.options": ("LiveOptions",),
    "live.session": ("LiveResult", "run_live", "serve_ied", "serve_plant"),
    "loading.examples": ("examples",),
    "loading.loader": ("load_network", "load_scenario", "load_scheme"),
    "loading.schemas": ("save_schemas",),
    "model.network": ("Network",),
    "model.operating_case": ("OperatingCase",),
    "model.scenario": ("Scenario",),
    "model.scheme": ("Scheme",),
    "report.api": ("figures", "save_report"),
    "report.sheets.workbook": ("save_setting_sheets",),
    "simulation.public_event": ("Event",),
    "studies.case_selection": ("operating_cases",),
    "studies.compare": ("Comparison", "compare"),
    "studies.distance.held_fault": ("HeldResult", "held"),
    "studies.distance.inject": ("InjectResult", "inject"),
    "studies.distance.zones": ("ZonesResult", "zones"),
    "studies.execution.workers": ("Workers",),
    "studies.fault_currents": ("faults",),
    "studies.grading.check": ("CheckResult", "check"),
    "studies.grading.first_scheme": ("first_scheme",),
    "studies.grading.grade": ("GradeResult", "grade"),
    "studies.latency.result": ("LatencyResult",),
    "studies.latency.study": ("latency",),
    "studies.reliability.placement": ("PlaceResult", "place"),
    "studies.reliability.study": ("ReliabilityResult", "reliability"),
    "studies.sweep.study": ("SweepResult", "sweep"),
    "workbench.server": ("serve",),
}


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
