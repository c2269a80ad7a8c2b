"""OpenDSS scripts as networks and schemes.

`script` turns the user's files into a list of harmless commands, `engine` has a `child` process run
them, and the other modules convert the `circuit` that comes back.
"""

from feedersim.exchange.networks.opendss.reader import read_opendss

__all__ = ["read_opendss"]
