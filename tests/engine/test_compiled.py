import shutil
import subprocess
import sys
from pathlib import Path

from engine import compiled

OUTER = """
from engine.compiled import kernel
from engine.inner import inner

@kernel
def outer():
    return inner()
"""
INNER = """
from engine.compiled import part

@part
def inner():
    return {}
"""
SHOW = "from engine.outer import outer; print(outer(), sum(outer.stats.cache_hits.values()))"


def test_the_cache_is_used_until_a_part_in_another_file_changes(tmp_path):
    package = tmp_path / "engine"
    package.mkdir()
    (package / "__init__.py").touch()
    shutil.copy(Path(compiled.__file__), package)
    (package / "outer.py").write_text(OUTER)

    def value_and_hits(value):
        (package / "inner.py").write_text(INNER.format(value))
        return subprocess.check_output([sys.executable, "-c", SHOW], cwd=tmp_path, text=True).split()

    assert [value_and_hits(value) for value in (1, 1, 20)] == [["1", "0"], ["1", "1"], ["20", "0"]]
