import shutil
import subprocess
import sys
from pathlib import Path

from engine import compiled

OUTER = """
from engine.compiled import kernel
from engine.inner import Record, step

@kernel
def outer():
    return step(Record(0), 0)
"""
INNER = """
from typing import NamedTuple
from engine import constants
from engine.compiled import by_record, part
from engine.constants import DEFAULT, DERIVED, TABLE

class Record(NamedTuple):
    value: int

@part
def scaled(factor=DEFAULT):
    return factor * LATE

@part
def inner(record, index):
    return {own} + DERIVED + TABLE[index] + constants.PAIR[1] + scaled()

step, LATE = by_record({{Record: inner}}), 1
"""
CONSTANTS = """
import numpy as np
from engine.deeper import BASE
DERIVED, TABLE, PAIR, DEFAULT, UNUSED = BASE + 0, np.array([{table}]), (0, {pair}), {default}, {unused}
"""
FILES = {"__init__": "", "outer": OUTER, "inner": INNER, "constants": CONSTANTS, "deeper": "BASE = {base}"}
SHOW = "from engine.outer import outer; print(outer(), sum(outer.stats.cache_hits.values()))"


def test_the_cache_is_used_until_a_part_or_a_constant_in_another_file_changes(tmp_path):
    package = tmp_path / "engine"
    package.mkdir()
    shutil.copy(Path(compiled.__file__), package)
    values = dict.fromkeys(["own", "base", "table", "pair", "default", "unused"], 0)

    def value_and_hits(**changes):
        values.update(changes)
        for name, text in FILES.items():
            (package / f"{name}.py").write_text(text.format(**values))
        shown = subprocess.check_output([sys.executable, "-B", "-c", SHOW], cwd=tmp_path, text=True)
        return tuple(map(int, shown.split()))

    assert value_and_hits() == (0, 0)
    assert value_and_hits(unused=1) == (0, 1)
    for total, name in enumerate(["own", "base", "table", "pair", "default"], 1):
        assert value_and_hits(**{name: 1}) == (total, 0), name
