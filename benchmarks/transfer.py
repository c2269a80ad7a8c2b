"""The live transfer time: from a signal's change until its frame is at the subscriber's port."""

import asyncio
from pathlib import Path

import feedersim

GOOSE = Path(__file__).parents[1] / "configs" / "kozarje-goose.yaml"
FAULTS = 150

# Each fault is too brief to trip, and makes J11 publish a start and a reset.
SCENARIO = {
    "format": 1,
    "scheme": GOOSE,
    "events": [
        {"at_s": 0.1 * number, "fault": {"line": "Kozarje-T1", "for_s": 0.05}}
        for number in range(FAULTS)
    ],
}

if __name__ == "__main__":
    for transport in ("mqtt", "udp", "ethernet"):
        try:
            timing = asyncio.run(
                feedersim.run_live(SCENARIO, feedersim.LiveOptions(transport))
            ).timing
        except feedersim.InputError as error:
            print(f"{transport}: not measured: {error}")
            continue
        print(
            f"{transport}: median {timing.transfer_median_ms:.1f} ms, "
            f"p99 {timing.transfer_p99_ms:.1f} ms, of {timing.transfers} changes"
        )
