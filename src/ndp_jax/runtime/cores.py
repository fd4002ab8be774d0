"""How many cores this process may use."""

import math
import os
from contextlib import suppress
from pathlib import Path

QUOTAS = ["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]
"""The files that hold a container's microseconds and their period, in cgroups 2 and 1."""


def usable_cores(cgroups: Path = Path("/sys/fs/cgroup")) -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    for names in QUOTAS:
        with suppress(OSError, ValueError):  # Without a limit the first is "max", or -1.
            quota, period = map(int, " ".join((cgroups / x).read_text() for x in names).split())
            cores = min(cores, math.ceil(quota / period)) if quota > 0 else cores
    return cores
