"""The memory and CPU time that Linux's control groups allow this process, as in a container or a batch job.

A limit may be set on the process's own group or on any group above it, and the smallest one applies.
Version 1 has a tree of groups for each controller, and version 2 has one tree for them all.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

THIS_PROCESS = Path("/proc/self")
_MOUNT = re.compile(r"\S+ \S+ \S+ (?P<root>\S+) (?P<point>\S+) .* - (?P<type>cgroup2?) \S* (?P<options>\S+)")
_OCTAL_ESCAPE = re.compile(r"\\([0-7]{3})")


def memory_limit() -> int | None:
    """Return the limit in bytes, or None if no group sets one."""
    limits = []
    for group in _groups("memory"):
        limits += _numbers(group / "memory.max") + _numbers(group / "memory.limit_in_bytes")
    return min(limits, default=None)


def cpu_quota() -> float | None:
    """Return the quota in cores, which may be a fraction, or None if no group sets one."""
    quotas = []
    for group in _groups("cpu"):
        version_1 = _numbers(group / "cpu.cfs_quota_us") + _numbers(group / "cpu.cfs_period_us")
        match _numbers(group / "cpu.max") or version_1:
            case [time_allowed, period]:
                quotas.append(time_allowed / period)
    return min(quotas, default=None)


def _groups(controller: str) -> Iterator[Path]:
    """Yield the folder of the process's group, and those of the groups above it that it can see."""
    own_groups = {}
    for line in _text(THIS_PROCESS / "cgroup").splitlines():
        controllers, _, group = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            own_groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(group)
    for line in _text(THIS_PROCESS / "mountinfo").splitlines():
        mount = _MOUNT.fullmatch(line)
        if not mount or mount["type"] not in own_groups:
            continue
        if mount["type"] == "cgroup" and controller not in mount["options"].split(","):
            continue
        # A container is often shown only the part of the tree that starts at its own group.
        own, root = own_groups[mount["type"]], _unescaped(mount["root"])
        if own.is_relative_to(root) and ".." not in (inside := own.relative_to(root)).parts:
            yield from (Path(_unescaped(mount["point"]), group) for group in (inside, *inside.parents))


def _unescaped(path: str) -> str:
    """Undo the octal escapes with which the table of mounts writes a space or a backslash."""
    return _OCTAL_ESCAPE.sub(lambda escape: chr(int(escape[1], 8)), path)


def _numbers(file: Path) -> list[int]:
    """Return the positive numbers in a file. `max` and -1, which both mean no limit, are left out."""
    return [int(word) for word in _text(file).split() if word.isdecimal() and int(word)]


def _text(file: Path) -> str:
    with suppress(OSError):
        return file.read_text(encoding="utf-8", errors="surrogateescape")
    return ""
