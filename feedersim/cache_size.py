"""Memory: how many entries a cache may hold, and how often garbage is looked for."""

import gc

_LEAST_ENTRIES = 4
_OVERHEAD_BYTES = 1000  # of the Python objects around an entry's arrays


def entries_within(megabytes: float, entry_bytes: int) -> int:
    return max(int(1e6 * megabytes) // (entry_bytes + _OVERHEAD_BYTES), _LEAST_ENTRIES)


def collect_garbage_rarely() -> None:
    """For our own processes. A large study keeps millions of objects, which each search visits."""
    gc.set_threshold(20_000, 20, 50)
