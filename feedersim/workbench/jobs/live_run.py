"""A live run that stays on this machine, and tells each event as it happens."""

import asyncio

from feedersim.live.options import LiveOptions
from feedersim.live.session import LiveResult, run_live
from feedersim.model.scenario import Scenario
from feedersim.workbench.jobs.background import JobChannel

# The page offers no address, so the frames go from one port of 127.0.0.1 to another.
OPTIONS = LiveOptions(transport="udp")
_LOOK_EVERY_S = 0.1


def live(channel: JobChannel, scenario: Scenario) -> LiveResult:
    async def play() -> LiveResult:
        stop = asyncio.Event()
        playing = asyncio.create_task(run_live(scenario, OPTIONS, on_event=channel.tell, stop=stop))
        while not playing.done():
            await asyncio.wait([playing], timeout=_LOOK_EVERY_S)
            if channel.is_asked_to_stop():
                stop.set()
        return playing.result()

    return asyncio.run(play())
