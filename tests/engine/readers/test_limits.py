"""Hostile and damaged files cost little, and never take the caller down."""

import io
import os
import subprocess
import sys
from pathlib import Path

import pytest

from engine import InputError, read_plant
from engine.readers import isolation, limits
from tests.engine.readers.test_files import FILES

ROOT = str(Path(__file__).parents[3])


def crashing_mat():
    """A's entries claim a type of data that does not exist, which SciPy's reader looks up unchecked."""
    data = bytearray(FILES["plain.mat"])
    assert data[176] == 9
    data[176:178] = b"\x00\xff"
    return bytes(data)


def run_script(folder, text):
    (folder / "user.py").write_text(text)
    settings = os.environ | {"PYTHONPATH": ROOT, "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(
        [sys.executable, folder / "user.py"], capture_output=True, text=True, env=settings, cwd=folder / "data"
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


def test_a_script_with_no_main_guard_reads_binary_files_from_threads(tmp_path):
    (tmp_path / "data").mkdir()
    files = {"bad.mat": crashing_mat(), **{name: FILES[name] for name in ("plain.mat", "plain.npz", "sheets.xlsx")}}
    for name, data in (files | {"json.py": b"raise SystemExit", "numpy.py": b"raise SystemExit"}).items():
        (tmp_path / "data" / name).write_bytes(data)
    lines = run_script(
        tmp_path,
        f"""
import engine
from concurrent.futures import ThreadPoolExecutor
print("started")
def read(name):
    try:
        return engine.read_plant(name, continuous=False).A.tolist()
    except engine.InputError as error:
        return error
print(*ThreadPoolExecutor(4).map(read, {list(files)}), sep="\\n")
""",
    )
    damage = "The file is damaged, or is not a MATLAB file. Save it again."
    assert lines == ["started", damage, *["[[1.5, -2.0], [0.0, 0.25]]"] * 3]


def test_the_child_is_ended_at_its_limits(file, monkeypatch):
    path = file("p.mat", FILES["plain.mat"])
    with monkeypatch.context() as patch, pytest.raises(InputError, match="longer than the limit"):
        patch.setattr(limits, "seconds_to_parse", lambda size: 0)
        read_plant(path)
    with monkeypatch.context() as patch, pytest.raises(InputError, match="limit of 5 MB of memory"):
        patch.setattr(limits, "MOST_MEMORY", 5_000_000)
        read_plant(path)


def test_the_childs_answer_cannot_hold_objects():
    answer = b'{"variables": [{"name": "A", "type": "|O", "shape": [1]}]}\n' + bytes(8)
    with pytest.raises(ValueError):
        isolation.read_answer(io.BytesIO(answer))


HOSTILE = {
    "doubling": "'A = [1 1];' + 'A = [A A];' * 60 + 'B = 1;'",
    "huge": "'A = eye(100000); B = 1:1e12;'",
    "powers": "'A = ones(3000)^1e14; B = expm(ones(4000));'",
    "growth": "'A(1e9, 1e9) = 1; B = 1;'",
    "loops": "'A = 1; B = 1;' + 'for k = 1:200\\n' * 9 + 'A = A + 1;' + '\\nend' * 9",
    "nesting": "'A = ' + '(' * 10**5",
    "blocks": "'A = 1;' + 'if x\\n' * 10**4",
    "degree": "\"s = tf('s'); G = 1/(s + 1);\" + 'G = G*G;' * 40",
    "models": "''.join(f'G{k} = tf(1, [1 {k}]);\\n' for k in range(3000))",
    "lists": "'import numpy\\nA = [1, 1]\\n' + 'A = [A, A]\\n' * 60 + 'B = [0] * 10**10'",
    "whole numbers": "'import numpy\\nA = 9**9**9**9\\nB = A'",
    "calls": "'def f0(): return 1\\n'"
    " + ''.join(f'def f{k + 1}(): return ' + f'f{k}() + ' * 9 + '1\\n' for k in range(15))"
    " + 'A = B = f15()'",
    "long sum": "'import numpy\\nA = ' + '1 + ' * 10**5 + '1'",
    "sparse": "'# name: A\\n# type: sparse matrix\\n# nnz: 0\\n# rows: 99999\\n# columns: 99999\\n'",
    "sequence": "'icmp_seq=1 ttl=1\\nicmp_seq=4000000000 ttl=1'",
    "summary": "'9999999999 packets transmitted, 0 received'",
}


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces a limit on address space.")
def test_hostile_files_are_refused_under_a_cap_on_memory_and_time(tmp_path):
    (tmp_path / "data").mkdir()
    lines = run_script(
        tmp_path,
        f"""
import resource
resource.setrlimit(resource.RLIMIT_AS, (1_500_000_000,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
from engine import InputError
from engine.studies.imports import propose
for name, text in [{", ".join(f"({name!r}, {text})" for name, text in HOSTILE.items())}]:
    try:
        print(name, "gives", propose("plant", "", text.encode(), "").actions and "a plant")
    except InputError:
        print(name, "is refused")
""",
    )
    assert lines == [f"{name} is refused" for name in HOSTILE]
