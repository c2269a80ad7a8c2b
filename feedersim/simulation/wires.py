"""The GOOSE traffic of one run: a channel from each publisher to each of its subscribers."""

from collections.abc import Callable, Mapping
from hashlib import blake2b
from typing import NamedTuple

from feedersim.clock import Clock
from feedersim.comms.goose import Frame, Publisher, Subscriber
from feedersim.comms.link import Channel, LinkModel
from feedersim.simulation.ied import Ied

# For each publisher, its subscribers and the links to them.
Routes = Mapping[str, Mapping[str, LinkModel]]


class _Wire(NamedTuple):
    pair: frozenset[str]
    publisher: Publisher
    channel: Channel
    subscriber: Subscriber


def derived_seed(*parts: object) -> int:
    """A seed that depends on these parts alone, the same on every machine."""
    return int.from_bytes(blake2b(repr(parts).encode(), digest_size=6).digest())


def _broadcast(channels: list[Channel]) -> Callable[[Frame], None]:
    def send(frame: Frame) -> None:
        for channel in channels:
            channel.send(frame)

    return channels[0].send if len(channels) == 1 else send


class Wires:
    __slots__ = ("_wires",)

    def __init__(self, routes: Routes, ieds: Mapping[str, Ied], clock: Clock, seed: int) -> None:
        self._wires: list[_Wire] = []
        for sender, links in routes.items():
            subscribers = {name: ieds[name].subscribers[sender] for name in links}
            channels = {
                name: Channel(link, clock, f"{seed}/{sender}/{name}", subscribers[name].receive)
                for name, link in links.items()
            }
            gap_us = next(iter(subscribers.values())).block.max_us
            phase_us = derived_seed(seed, sender) % gap_us
            publisher = ieds[sender].start_publishing(_broadcast([*channels.values()]), phase_us)

            # The scheme has long been in service: go back far enough for a frame to have arrived.
            count = 2 + max(link.delay.typical_us for link in links.values()) // gap_us
            history = [
                (phase_us - (count - index) * gap_us, frame)
                for index, frame in enumerate(publisher.earlier_heartbeats(count))
            ]
            for name, channel in channels.items():
                frame, age_us = channel.warm_up(history)
                subscribers[name].hold(frame, max(frame.ttl_us - age_us, 1))
                self._wires.append(
                    _Wire(frozenset((sender, name)), publisher, channel, subscribers[name])
                )

    def interrupt(self, between: tuple[str, str] | None, down: bool) -> None:
        for wire in self._wires:
            if between is None or wire.pair == set(between):
                wire.channel.outages += 1 if down else -1

    def settled(self) -> bool:
        """Whether more heartbeats would tell no subscriber anything new."""
        for _, publisher, channel, subscriber in self._wires:
            if channel.dead:
                if subscriber.alive:
                    return False
            elif not (
                subscriber.alive
                and subscriber.frame
                and subscriber.frame.st_num == publisher.frame.st_num
            ):
                return False
        return True
