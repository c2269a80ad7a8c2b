"""Limits that the operating system puts on this process, for good. Only the child calls these."""

import ctypes
import math
import os
import platform
import struct
import sys

_MAX_FILE_BYTES = 2**30
_MAX_MEMORY_BYTES = 8 * 2**30

# From linux/landlock.h and linux/prctl.h. The calls have these numbers on the machines named.
_MACHINES = ("x86_64", "aarch64", "ppc64le", "s390x", "riscv64", "i686", "armv7l")
_CREATE_RULESET, _ADD_RULE, _RESTRICT_SELF = 444, 445, 446
_ASK_VERSION = _PATH_BENEATH = 1
_NO_NEW_PRIVILEGES = 38
_FILE_RIGHTS_BY_VERSION = {1: 13, 2: 14, 3: 15, 4: 15}  # how many there are; 16 from then on
_WRITE, _READ, _LIST, _REMOVE, _CREATE, _TRUNCATE = (1 << bit for bit in (1, 2, 3, 5, 8, 14))
_TCP_RIGHTS, _FIRST_VERSION_WITH_TCP = 0b11, 4


def limit_resources(time_limit_s: float) -> None:
    """The limit on time ends a child whose parent was killed."""
    if sys.platform != "linux":
        return
    import resource

    for kind, most in (
        (resource.RLIMIT_CPU, math.ceil(time_limit_s) + 5),
        (resource.RLIMIT_FSIZE, _MAX_FILE_BYTES),
        (resource.RLIMIT_AS, _MAX_MEMORY_BYTES),
        (resource.RLIMIT_CORE, 0),
    ):
        present = resource.getrlimit(kind)[0]
        if present == resource.RLIM_INFINITY or present > most:
            resource.setrlimit(kind, (most, most))


def confine_to(folder: str) -> bool:
    """Forbid all files outside the folder, all programs and TCP. False without Linux's Landlock."""
    if sys.platform != "linux" or platform.machine() not in _MACHINES:
        return False
    libc = ctypes.CDLL(None)

    def call(*arguments: int | bytes | None) -> int:
        return int(libc.syscall(*(ctypes.c_long(x) if type(x) is int else x for x in arguments)))

    version = call(_CREATE_RULESET, None, 0, _ASK_VERSION)
    if version < 1:
        return False
    handled = (1 << _FILE_RIGHTS_BY_VERSION.get(version, 16)) - 1
    rules = struct.pack("=QQ", handled, _TCP_RIGHTS if version >= _FIRST_VERSION_WITH_TCP else 0)
    ruleset, inside = call(_CREATE_RULESET, rules, len(rules), 0), os.open(folder, os.O_PATH)
    allowed = handled & (_WRITE | _READ | _LIST | _REMOVE | _CREATE | _TRUNCATE)
    return (
        ruleset >= 0
        and call(_ADD_RULE, ruleset, _PATH_BENEATH, struct.pack("=Qi", allowed, inside), 0) == 0
        and libc.prctl(_NO_NEW_PRIVILEGES, *map(ctypes.c_ulong, (1, 0, 0, 0))) == 0
        and call(_RESTRICT_SELF, ruleset, 0) == 0
    )
