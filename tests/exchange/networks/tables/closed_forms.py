"""IEC 60909 by hand, for a radial feeder."""

import math
import re
import shlex

import feedersim

SOURCE = "bus,kv,sk_mva,neutral\nS,20,250,40\n"


def source_ohm(kv=20, sk_mva=250):
    return 1.1 * kv**2 / sk_mva * (0.1 + 1j) / abs(0.1 + 1j)


def ik3_ka(z_ohm, kv=20, sk_mva=250):
    return 1.1 * kv / math.sqrt(3) / abs(source_ohm(kv, sk_mva) + z_ohm)


def found_ka(result, bus):
    return feedersim.faults(result.network).buses[bus].ik3_ka


def flags_in(error, *chosen):
    """The `--column` flags that a message suggests. Of alternatives, only those `chosen`."""
    flags = {}
    for line in str(error).splitlines():
        parts = re.split(r"\(if ([^)]*)\)", line.partition(" or else ")[0])
        for when, part in zip(["", *parts[1::2]], parts[::2], strict=True):
            if not when or when in chosen:
                found = re.findall(r"""--column ((?:'[^']*'|"'")+|\S+)""", part)
                flags |= dict(shlex.split(flag)[0].rsplit("=", 1) for flag in found)
    return flags
