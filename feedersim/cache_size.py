"""How many entries a cache may hold, so that it is bounded by its size in memory."""

_LEAST_ENTRIES = 4
_OVERHEAD_BYTES = 1000  # of the Python objects around an entry's arrays


def entries_within(megabytes: float, entry_bytes: int) -> int:
    return max(int(1e6 * megabytes) // (entry_bytes + _OVERHEAD_BYTES), _LEAST_ENTRIES)
