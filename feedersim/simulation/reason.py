"""The one sentence that explains a verdict. Times count from the start of the first fault."""

from collections.abc import Iterator

from feedersim.model.conditions import Signal, signals_in
from feedersim.model.scenario import EventKind
from feedersim.model.scheme import stages_of
from feedersim.simulation.events import Event
from feedersim.simulation.simulator import Playback, Simulator
from feedersim.simulation.verdict import JudgedTrip, Outcome
from feedersim.simulation.wording import amperes, duration, fault_text, listed


def explain(simulator: Simulator, playback: Playback, outcome: Outcome) -> str:
    story = _Story(simulator, playback.events, outcome)
    if outcome.verdict == "uncleared":
        return f"{story.uncleared(playback.stopped)}."
    sentence = {
        "unsafe": story.unsafe,
        "unselective": story.unselective,
        "backup": story.backup,
        "selective": story.selective,
        "quiet": story.quiet,
    }[outcome.verdict]()
    return f"{sentence}; {playback.stopped}." if playback.stopped else f"{sentence}."


class _Story:
    def __init__(self, simulator: Simulator, events: list[Event], outcome: Outcome) -> None:
        self._simulator = simulator
        self._events = events
        self._outcome = outcome
        self._origin_us = outcome.faults[0].start_us if outcome.faults else 0

    def _at(self, event: Event) -> str:
        return f"at {duration(event.t_us - self._origin_us)}"

    def _of(self, device: str | None, kind: EventKind, since_us: int = 0) -> Iterator[Event]:
        for event in self._events:
            matches = event.event == kind and device in (None, event.device)
            if matches and event.t_us >= since_us and not event.get("signal_only"):
                yield event

    def _first(self, device: str | None, kind: EventKind, since_us: int = 0) -> Event | None:
        return next(self._of(device, kind, since_us), None)

    def _last(self, device: str | None, kind: EventKind, until_us: float) -> Event | None:
        earlier = [event for event in self._of(device, kind) if event.t_us <= until_us]
        return earlier[-1] if earlier else None

    def _starts(self, device: str, since_us: int) -> list[Event]:
        """The starts of stages that could trip the device."""
        stages = stages_of(self._simulator.devices[device])
        starts = self._of(device, "start", since_us)
        return [event for event in starts if stages[event.stage or ""].trips_switch]

    def quiet(self) -> str:
        if not self._outcome.faults:
            return "Nothing tripped, and there was no fault"
        if all(history.gone_us is not None for history in self._outcome.faults):
            return "Nothing tripped: the fault went out by itself"
        return "Nothing tripped: the fault is on a part that has no supply"

    def selective(self) -> str:
        trips = [trip for name in self._outcome.tripped if (trip := self._first(name, "trip"))]
        trips.sort(key=lambda trip: trip.t_us)
        told = [
            f"{trip.device} tripped {self._at(trip)} on its "
            f"{'accelerated ' if trip.get('accelerated') else ''}stage '{trip.stage}'"
            for trip in trips
        ]
        return listed(told) + self._aftermath()

    def backup(self) -> str:
        assert self._outcome.backup_trip is not None
        trip, causes, failed = self._outcome.backup_trip
        on_path = self._simulator.primaries(causes[-1].fault) & failed
        parts = [
            f"{event.device}'s {event.get('part')}"
            for event in self._of(None, "failure")
            if event.device in (on_path or failed)
        ]
        backed_up = f"{trip.device} tripped {self._at(trip)} as backup"
        return f"{listed(parts)} failed, and {backed_up}{self._aftermath()}"

    def _aftermath(self) -> str:
        outcome = self._outcome
        locked = [event.device for event in self._of(None, "lockout")]
        counted = [name for name in outcome.open if name not in outcome.tripped]
        reclosed = [name for name in outcome.tripped if name not in outcome.open]
        clauses = [f"{listed(counted)} opened in the dead time"] if counted else []
        for name in reclosed:
            if closing := self._last(name, "close", float("inf")):
                clauses.append(f"{name}'s reclosure {self._at(closing)} held")
        if locked:
            clauses.append(f"{listed(locked)} locked out")
        return f"; {listed(clauses)}" if clauses else ""

    def unsafe(self) -> str:
        opening = self._outcome.unsafe_opening
        assert opening is not None
        count = self._last(opening.device, "count", opening.t_us)
        closing = self._last(None, "close", opening.t_us)
        current = amperes(opening.get("fault_current_a"))
        told = f"{opening.device} opened {self._at(opening)} on {current}, which it cannot break"
        if count and closing and closing.t_us >= count.t_us:
            return (
                f"{told}: {closing.device} reclosed {duration(opening.t_us - closing.t_us)} before"
            )
        return told

    def uncleared(self, stopped: str | None) -> str:
        history = next(history for history in self._outcome.faults if history.fed_at_end)
        failed = frozenset(event.device for event in self._of(None, "failure"))
        primaries = self._simulator.primaries(history.fault)
        responsible = (primaries | self._simulator.primaries(history.fault, failed)).difference(
            self._outcome.open
        )
        causes = [self._why_idle(name, history.start_us) for name in sorted(responsible)]
        cause = stopped or (listed(causes) if causes else "no breaker lies between it and a source")
        return f"The {fault_text(history.fault)} is still fed: {cause}"

    def _why_idle(self, device: str, since_us: int) -> str:
        if failure := self._first(device, "failure"):
            return f"{device}'s {failure.get('part')} failed"
        if not self._starts(device, since_us):
            return f"no stage of {device} picked it up"
        if self._first(device, "trip", since_us):
            return f"{device} reclosed and did not trip again"
        return f"{device} started but was held back or reset before its time"

    def unselective(self) -> str:
        wrong = self._outcome.wrong_trip
        assert wrong is not None
        trip = wrong.event
        cause = self._message_trouble(trip) or self._grading_trouble(wrong)
        return f"{trip.device} tripped {self._at(trip)}: {cause}"

    def _message_trouble(self, trip: Event) -> str | None:
        """A signal that would have held the stage back, had it been known at the trip."""
        stage = stages_of(self._simulator.devices[trip.device])[trip.stage or ""]
        gates = [stage.accelerate if trip.get("accelerated") else None, stage.block, stage.release]
        for gate in filter(None, gates):
            for signal in signals_in(gate.condition):
                if signal.device != trip.device and (trouble := self._lag(signal, trip)):
                    return trouble
        return None

    def _lag(self, signal: Signal, trip: Event) -> str | None:
        label, sender = str(signal), signal.device
        value, change = False, None
        for sent in self._of(sender, "send"):
            if sent.t_us <= trip.t_us and sent.get("values")[label] != value:
                value, change = sent.get("values")[label], sent
        if change is None:
            return None
        if value is None:
            return f"the signals of {sender} had bad quality"
        news = {
            "start": ("reset", "start"),
            "trip": ("reset", "trip"),
            "open": ("closing", "opening"),
        }
        what = f"{sender}'s {news[signal.name][value]}"
        heard = [e for e in self._events if e.device == trip.device and e.get("from") == sender]
        before = heard[: sum(self._precedes(event, trip) for event in heard)]
        if before and before[-1].event == "expired":
            return f"{what} was unknown to it, as the link's time to live had run out"
        arrival = next((e for e in heard if (e.get("st_num") or 0) >= change.get("st_num")), None)
        if arrival in before:
            return None
        if arrival and arrival.get("values")[label] == value:
            return f"{what} reached it {duration(arrival.t_us - trip.t_us)} too late"
        return f"{what} never reached it, and the last value still stood as valid"

    def _precedes(self, event: Event, other: Event) -> bool:
        if event.t_us != other.t_us:
            return event.t_us < other.t_us
        return self._events.index(event) < self._events.index(other)

    def _grading_trouble(self, wrong: JudgedTrip) -> str:
        trip = wrong.event
        if not wrong.faults:
            return f"there was no fault, but its stage '{trip.stage}' picked up"
        history = wrong.faults[-1]
        responsible = self._simulator.primaries(history.fault, wrong.failed)
        start = [e for e in self._of(trip.device, "start") if e.stage == trip.stage]
        started = [event for event in start if event.t_us <= trip.t_us][-1]
        saw = f"its stage '{trip.stage}'"
        if started.get("current_a") is not None:
            saw += f" saw {amperes(started.get('current_a'))}"
        else:
            saw += " picked up"
        if not self._simulator.feeds(trip.device, history.fault):
            return f"{saw}, though the fault is not in the part that it feeds"
        for name in sorted(responsible):
            if not self._starts(name, history.start_us):
                return f"{saw}, and no stage of {name} picked the fault up"
        return self._race(trip, started, sorted(responsible))

    def _race(self, trip: Event, started: Event, responsible: list[str]) -> str:
        """Why the devices nearer the fault did not get there first."""
        openings = []
        for name in responsible:
            last_move = max(
                filter(None, (self._last(name, kind, trip.t_us) for kind in ("open", "close"))),
                key=lambda event: event.t_us,
                default=None,
            )
            if last_move and last_move.event == "open":
                openings.append(last_move)
                continue
            rival = self._first(name, "trip", last_move.t_us if last_move else 0)
            if rival and rival.t_us <= trip.t_us:
                return f"{name} had tripped {self._at(rival)}, but was not yet open"
            if last_move and last_move.t_us > started.t_us:
                return f"its stage '{trip.stage}' had not reset when {name} reclosed"
            return f"its stage '{trip.stage}' is faster than {name} for this fault"
        resets = self._of(trip.device, "reset", trip.t_us)
        reset = next((event for event in resets if event.stage == trip.stage), None)
        if not openings or reset is None:
            return f"its stage '{trip.stage}' stayed picked up"
        opening = max(openings, key=lambda event: event.t_us)
        return (
            f"{opening.device} had opened {self._at(opening)}, but {trip.device}'s "
            f"stage '{trip.stage}' reset {duration(reset.t_us - trip.t_us)} too late"
        )
