"""Limits from control groups, on trees laid out as in the kernel's cgroup-v1 and cgroup-v2 manuals."""

import os

import pytest

from roval import cgroups, limits
from roval.analysis.parallel.workers import worker_count
from roval.errors import RefusedError
from roval.numerics import threads

NO_LIMIT_IN_VERSION_1 = "9223372036854771712"


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Lays out a process's groups, the mounts as (root, folder, type, options), and the groups' files."""

    def lay_out(groups, mounts, files):
        top = tmp_path / "control groups"
        point = top.as_posix().replace(" ", "\\040")
        lines = [
            f"1 2 0:3 {root} {point}/{to} rw shared:4 - {kind} x {how}" for root, to, kind, how in mounts
        ]
        for name, text in {"cgroup": groups, "mountinfo": "\n".join(lines), **files}.items():
            (top / name).parent.mkdir(parents=True, exist_ok=True)
            (top / name).write_text(f"{text}\n", encoding="utf-8")
        monkeypatch.setattr(cgroups, "THIS_PROCESS", top)

    return lay_out


def test_version_2_takes_the_least_limit_from_the_own_group_upwards(machine):
    files = {"v2/jobs/7/step/memory.max": "max", "v2/jobs/7/memory.max": 3000, "v2/jobs/memory.max": 5000}
    files |= {"v2/jobs/7/step/cpu.max": "max 100000", "v2/jobs/cpu.max": "150000 100000"}
    files |= {"v2/jobs/8/memory.max": 10, "v2/jobs/8/cpu.max": "1000 100000"}
    machine("0::/jobs/7/step", [("/", "v2", "cgroup2", "rw")], files)
    assert (cgroups.memory_limit(), cgroups.cpu_quota()) == (3000, 1.5)


def test_version_1_has_a_group_for_each_controller(machine):
    """The container sees its own group of `cpu` as the top of that tree."""
    mounts = [("/", "memory", "cgroup", "rw,memory"), ("/docker/a", "cpu", "cgroup", "rw,cpu,cpuacct")]
    files = {"memory/memory.limit_in_bytes": NO_LIMIT_IN_VERSION_1, "memory/job/memory.limit_in_bytes": 4000}
    files |= {"cpu/cpu.cfs_quota_us": 100_000, "cpu/cpu.cfs_period_us": 50_000}
    files |= {"cpu/step/cpu.cfs_quota_us": -1, "cpu/step/cpu.cfs_period_us": 100_000}
    machine("4:memory:/job\n3:cpu,cpuacct:/docker/a/step\n2:cpuset:/\n0::/", mounts, files)
    assert (cgroups.memory_limit(), cgroups.cpu_quota()) == (4000, 2)


def test_a_system_without_control_groups_has_no_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(cgroups, "THIS_PROCESS", tmp_path)
    assert (cgroups.memory_limit(), cgroups.cpu_quota()) == (None, None)


def test_a_job_larger_than_its_group_allows_is_refused(machine):
    machine("0::/job", [("/", "v2", "cgroup2", "rw")], {"v2/job/memory.max": 500_000_000})
    with pytest.raises(RefusedError, match=r"0\.4 GB are usable"):
        limits.check_size("the job", memory=6e8, operations=1, key="engine", advice="Take less")


@pytest.mark.parametrize(("quota", "cores"), [(20_000, 1), (250_000, 3), (9_900_000, 16), ("max", 16)])
def test_threads_and_jobs_keep_to_the_quota(machine, monkeypatch, quota, cores):
    machine("0::/", [("/", "v2", "cgroup2", "rw")], {"v2/cpu.max": f"{quota} 100000"})
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    monkeypatch.setattr(threads, "_cpu_quota", cgroups.cpu_quota)  # without the cache
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    assert (threads.thread_count(), worker_count(None), worker_count(5)) == (cores, cores, 5)
