"""Checks on a scheme's operating cases, and on the case that a scenario names."""

from collections.abc import Iterator, Mapping

from feedersim.files.errors import KeyPath, KeyProblem, suggest
from feedersim.loading.reference_checks import Data, as_name, entries
from feedersim.loading.wiring_checks import phase_shift_problems
from feedersim.model.network.series_elements import Switch
from feedersim.model.operating_case import ALL_CASES, NORMAL_CASE, OperatingCase
from feedersim.model.scenario import Scenario
from feedersim.model.scheme import Scheme

_RESERVED = {NORMAL_CASE: "the network as its file has it", ALL_CASES: "every case together"}
_NO_POSITION = {
    "fuse": "is a fuse, which a case cannot move; add a switch to the network there",
    "neutral_detector": "is a neutral detector, which has no switch",
}


def case_name_problems(scheme: Data, network: Data | None) -> Iterator[KeyProblem]:
    """On the plain data, as the other checks of names are."""
    for name, case in entries(scheme, "operating_cases").items():
        path = ("operating_cases", name)
        if name in _RESERVED:
            yield KeyProblem(path, f"this name is reserved for {_RESERVED[name]}; choose another")
        for key in ("open", "closed") if network is not None else ():
            names = case.get(key)
            for index, item in enumerate(names if isinstance(names, list | tuple) else ()):
                yield from _switch_problems(
                    (*path, key, index), as_name(item), scheme, network or {}
                )


def _switch_problems(
    path: KeyPath, name: str | None, scheme: Data, network: Data
) -> Iterator[KeyProblem]:
    kinds = dict.fromkeys(entries(network, "switches"), "switch")
    kinds |= {key: str(each.get("kind")) for key, each in entries(scheme, "devices").items()}
    if name in entries(network, "generators"):
        yield KeyProblem(path, f"{name} is a generator; use `generation: on` or `off`")
    elif name is not None and name not in kinds:
        movable = [key for key, kind in kinds.items() if kind not in _NO_POSITION]
        yield KeyProblem(path, f"there is no switch or device '{name}'; {suggest(name, movable)}")
    elif reason := _NO_POSITION.get(kinds.get(name or "", "")):
        yield KeyProblem(path, f"{name} {reason}")


def case_loop_problems(scheme: Scheme) -> Iterator[KeyProblem]:
    network = scheme.network
    for name, case in (scheme.operating_cases or {}).items():
        if not case.closed:
            continue
        switches = {k: v for k, v in network.switches.items() if k not in case.closed}
        for opened in case.open:
            place = network.switches.get(opened) or scheme.devices[opened]
            line = getattr(place, "line", "")
            switches[opened] = Switch(line=line, at=place.at, normally_open=True)
        for problem in phase_shift_problems(network.model_copy(update={"switches": switches})):
            loop = problem.message.partition(";")[0]
            advice = "open a switch in that loop, or check its vector groups"
            yield KeyProblem(("operating_cases", name, "closed"), f"this {loop}; {advice}")
            break


def scenario_case_problems(
    scenario: Scenario, cases: Mapping[str, OperatingCase]
) -> Iterator[KeyProblem]:
    """`cases` are those of its scheme. They need not hold the normal one."""
    name = scenario.operating_case
    if name == ALL_CASES:
        yield KeyProblem(("operating_case",), "a scenario runs in one case; name it")
    elif name not in (known := dict.fromkeys([NORMAL_CASE, *cases])):
        message = f"there is no operating case '{name}'; {suggest(name, known)}"
        yield KeyProblem(("operating_case",), message)
    elif name in cases and cases[name].generation == "off":
        for index, event in enumerate(scenario.events):
            if event.switch and event.switch.name in scenario.scheme.network.generators:
                message = (
                    f"the generator {event.switch.name} is off in the operating case '{name}', and "
                    "cannot be switched; remove this event, or choose a case with generation"
                )
                yield KeyProblem(("events", index, "switch", "name"), message)
