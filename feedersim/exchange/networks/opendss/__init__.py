"""OpenDSS scripts as networks and schemes.

`script` turns the user's files into a list of harmless commands, `engine` has a `child` process run
them, and the other modules convert the `circuit` that comes back.
"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from feedersim.exchange.networks.network_builder import NetworkBuilder


def read_opendss(
    path: Path, builder: "NetworkBuilder", time_limit_s: float
) -> tuple[dict[str, dict[str, Any]], list[Path]]:
    """Fill the builder. Gives the plain data of the devices, and the files that were read."""
    # Not at the top: the child process imports this package too, and should start quickly.
    from feedersim.exchange.networks.opendss.engine import run_script
    from feedersim.exchange.networks.opendss.reader import convert

    circuit, files = run_script(path, builder, time_limit_s)
    return convert(circuit, builder), files
