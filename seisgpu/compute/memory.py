"""How much memory there is, and sizes as people write them."""

import re
from pathlib import Path

_SIZE = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*([kmgt])(i?)b?\s*", re.IGNORECASE)
_CGROUPS = Path("/sys/fs/cgroup")


def parse_size(text: str) -> int:
    """Bytes in '8GB', '500M' or '1.5GiB'."""
    if not (match := _SIZE.fullmatch(text)):
        raise ValueError("give a size with its unit, as in 8GB or 500MB")
    return int(
        float(match[1]) * (1024 if match[3] else 1000) ** ("kmgt".index(match[2].lower()) + 1)
    )


def describe_size(size: float) -> str:
    for unit, scale in (("TB", 1e12), ("GB", 1e9)):
        if size >= scale:
            return f"{size / scale:.1f} {unit}"
    return f"{size / 1e6:.0f} MB" if size >= 1e7 else f"{size / 1e6:.2g} MB"


def free_host_bytes() -> int:
    """What the machine has free, within the limit that a container or batch job is under."""
    import psutil

    return min([int(psutil.virtual_memory().available), *_control_group_limits()])


def _control_group_limits() -> list[int]:
    membership = Path("/proc/self/cgroup")
    limits = []
    for line in membership.read_text().splitlines() if membership.exists() else ():
        _, controllers, group = line.split(":", 2)
        if controllers not in ("", "memory"):
            continue
        name = "memory.limit_in_bytes" if controllers else "memory.max"
        for level in (Path(group), *Path(group).parents):
            file = _CGROUPS / controllers / level.relative_to("/") / name
            if file.is_file() and (text := file.read_text().strip()).isdigit():
                limits.append(int(text))
    return limits
