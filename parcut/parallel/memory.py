"""How much memory this process uses, and how much its machine can still give."""

import math
import os
import re
import resource
import sys
from collections.abc import Iterator
from pathlib import Path


def _kilobytes(path: str, name: str) -> int | None:
    try:
        found = re.search(rf"^{name}:\s+(\d+) kB", Path(path).read_text(), re.MULTILINE)
    except OSError:
        return None
    return int(found[1]) * 1024 if found else None


def peak_bytes() -> int:
    # getrusage also counts what the parent held before exec, so it is only the fallback.
    usage = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return _kilobytes("/proc/self/status", "VmHWM") or usage * (
        1 if sys.platform == "darwin" else 1024
    )


def free_bytes() -> int:
    """On this machine, beside what the running processes hold."""
    free = _kilobytes("/proc/meminfo", "MemAvailable")
    return free or os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def process_limit() -> tuple[float, str]:
    """How much more this process may map, and the shell's command that sets the limit."""
    left = [(math.inf, "")]
    for kind, used, name in (
        (resource.RLIMIT_AS, "VmSize", "ulimit -v"),
        (resource.RLIMIT_DATA, "VmData", "ulimit -d"),
    ):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            left.append((limit - (_kilobytes("/proc/self/status", used) or 0), name))
    return min(left)


def limit_bytes(root: Path = Path("/")) -> float:
    """For all the job's processes on this machine, with what they already hold."""
    return min(_limits(root), default=math.inf)


def _limits(root: Path) -> Iterator[int]:
    """Of the control groups that hold this process, which is how Slurm and containers set them."""
    try:
        groups = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for _, controllers, group in (line.split(":", 2) for line in groups):
        if controllers in ("", "memory"):
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            for level in (Path(group), *Path(group).parents):
                limit = root / f"sys/fs/cgroup/{controllers}/{level}/{name}"
                if os.access(limit, os.R_OK) and (text := limit.read_text().strip()).isdigit():
                    yield int(text)
