"""Counting cores under a CPU quota, on made-up control groups in a temporary folder."""

import os

import pytest

from engine import work

V1, V2 = "cgroup cgroup rw,cpu,cpuacct", "cgroup2 cgroup2 rw"


def version_1(folder, quota):
    return {f"{folder}cpu.cfs_quota_us": quota, f"{folder}cpu.cfs_period_us": 100000}


@pytest.mark.parametrize(
    ("system", "root", "group", "files", "expected"),
    [
        (V2, "/", "0::/", {"cpu.max": "200000 100000"}, 2),
        (V2, "/", "0::/", {"cpu.max": "max 100000"}, 64),
        (V2, "/", "0::/", {"cpu.max": "25000 50000"}, 1),
        (V2, "/", "0::/", {"cpu.max": "9900000 100000"}, 64),
        (V2, "/", "0::/a/b", {"a/cpu.max": "250000 100000", "a/b/cpu.max": "800000 100000"}, 3),
        (V2, "/", "0::/a", {"other/cpu.max": "100000 100000"}, 64),
        (V1, "/docker/1f", "4:cpu,cpuacct:/docker/1f", version_1("", 400000), 4),
        (V1, "/", "5:cpuset:/b\n4:cpu,cpuacct:/a\n0::/", version_1("a/", 150000) | version_1("", -1), 2),
        (V1, "/", "4:cpu:/", version_1("", -1), 64),
        (V2, "/", "nonsense", {}, 64),
    ],
)
def test_a_quota_limits_the_cores(tmp_path, monkeypatch, system, root, group, files, expected):
    mounted = tmp_path / "groups"
    for name, text in files.items():
        (mounted / name).parent.mkdir(parents=True, exist_ok=True)
        (mounted / name).write_text(f"{text}\n")
    (tmp_path / "cgroup").write_text(f"{group}\n")
    mounts = f"22 1 8:1 / / rw - ext4 /dev/sda1 rw\n33 32 0:30 {root} {mounted} rw shared:9 - {system}\n"
    (tmp_path / "mountinfo").write_text(mounts)
    quota = work._cpu_quota(tmp_path)
    monkeypatch.setattr(work, "_cpu_quota", lambda: quota)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert work.cores() == expected


def test_a_system_without_control_groups_has_no_quota(tmp_path):
    assert work._cpu_quota(tmp_path) == float("inf")
