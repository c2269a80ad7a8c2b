"""Which stages depend on which messages, through any chain of conditions."""

from collections.abc import Iterable

from feedersim.model.conditions import Condition, signals_in
from feedersim.model.scheme import Breaker, Scheme, automations_of, groups_of, stages_of
from feedersim.model.stages import Logic
from feedersim.simulation.goose_traffic import Way
from feedersim.studies.latency.styles import needs_a_message

StageName = tuple[str, str]  # device and stage


class LinkDependence:
    def __init__(self, scheme: Scheme) -> None:
        self._stages = {
            (name, key): stage
            for name, device in scheme.devices.items()
            for key, stage in stages_of(device).items()
            if stage.enabled
        }
        # The ways that matter while a stage is started, and those that matter at any time.
        self.while_started: dict[StageName, frozenset[Way]] = {}
        self.always: frozenset[Way] = frozenset()
        # The stages that trip sooner, or only, with a message: by the role of the condition.
        self.accelerated: set[StageName] = set()
        self.released: set[StageName] = set()
        # Stages on which no link has an effect unless one of these senders has news.
        self.woken_by: dict[StageName, frozenset[str]] = {}
        for name, device in scheme.devices.items():
            self.always |= self._ways(name, [x.condition for x in automations_of(device).values()])
            self.always |= self._ways(name, [x.condition for x in groups_of(device).values()])
        for key, stage in self._stages.items():
            if not (stage.trips_switch and isinstance(scheme.devices[key[0]], Breaker)):
                continue
            by_role = {k: self._ways(key[0], [gate.condition]) for k, gate in stage.gates.items()}
            if ways := frozenset[Way]().union(*by_role.values()):
                self.while_started[key] = ways
                self.always |= by_role["start"] if isinstance(stage, Logic) else frozenset()
            gates = [stage.gates[role] for role, found in by_role.items() if found]
            signals = [
                x for gate in gates for x in signals_in(gate.condition) if x.device != key[0]
            ]
            if all(needs_a_message(key[0], gate) for gate in gates) and all(
                x.stage for x in signals
            ):
                self.woken_by[key] = frozenset(signal.device for signal in signals)
            if by_role.get("accelerate"):
                self.accelerated.add(key)
            if by_role.get("release") or by_role.get("start"):
                self.released.add(key)

    @property
    def receivers(self) -> list[str]:
        return sorted({way[1] for way in self.always.union(*self.while_started.values())})

    def _ways(self, reader: str, conditions: Iterable[Condition]) -> frozenset[Way]:
        ways: set[Way] = set()
        seen: set[StageName] = set()
        pending = [(reader, condition) for condition in conditions]
        while pending:
            reader, condition = pending.pop()
            for signal in signals_in(condition):
                if signal.device != reader:
                    ways.add((signal.device, reader))
                key = (signal.device, signal.stage)
                if key in self._stages and key not in seen:
                    seen.add(key)
                    gates = self._stages[key].gates.values()
                    pending += [(signal.device, gate.condition) for gate in gates]
        return frozenset(ways)
