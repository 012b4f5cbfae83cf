"""Every reader answers a damaged file with a result or an InputError, and nothing else.

For a longer run, multiply the counts: LOSSYLOOP_MUTATIONS=50 python -m pytest tests/engine/readers/test_mutations.py
"""

import contextlib
import io
import os
import random
import zipfile

import numpy as np
import pytest

from engine import InputError
from engine.readers.files import file_variables
from engine.readers.matrix_text import parse_matrices, parse_matrix
from engine.readers.models import candidates_of
from engine.readers.traces import parse_trace
from engine.studies.imports import propose
from tests.engine.readers import test_files, test_logs, test_scripts, test_text

SCALE = int(os.environ.get("LOSSYLOOP_MUTATIONS", "1"))
PIECES = [*"[](){};:,'\"=+-*/^.@%#~<\\\n\t 019eij", "...", "1e308", "-1", "[]", "99999999999", "é", "²", "\n    "]
PIECES += ["A", "eye", "diag", "tf", "ss", "np.", "end", "if ", "for ", "None", "nan", "s", "c2d", "lambda:", "return "]


def encoded(data):
    return data.encode() if isinstance(data, str) else data


SCRIPTS = [case[0] for case in test_scripts.TIME_BASES] + test_scripts.SAME_PLANT + test_scripts.AMONG_OTHERS
FILES = {name: encoded(data) for name, data in test_files.FILES.items()}
BINARY = [name for name in FILES if name.endswith((".mat", ".npz", ".xlsx")) and name != "octave.mat"]


def mangled_text(rng, text):
    for _ in range(rng.randint(1, 3)):
        at, other = rng.randrange(len(text) + 1), rng.randrange(len(text) + 1)
        piece = rng.choice(["", text[other : other + 12], rng.choice(PIECES), rng.choice(PIECES)])
        text = text[:at] + piece + text[at + rng.choice([0, 0, 1, 4]) :]
    return text


def mangled_bytes(rng, data, skip=0):
    changed = bytearray(data)
    for _ in range(rng.randint(1, 4)):
        changed[rng.randrange(skip, len(changed))] = rng.choice([0, 1, 14, 15, 127, 255, rng.randrange(256)])
    return bytes(changed[: rng.randrange(skip, len(changed))] if rng.random() < 0.1 else changed)


def mangled_archive(rng, data):
    """With one member changed, so that its checksum lets the change through."""
    source, changed = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    victim = rng.choice([name for name in source.namelist() if "theme" not in name])
    with zipfile.ZipFile(changed, "w") as archive:
        for name in source.namelist():
            member = source.read(name)
            archive.writestr(
                name,
                mangled_text(rng, member.decode("latin-1")).encode("latin-1", "replace") if name == victim else member,
            )
    return changed.getvalue()


def survives(read, *arguments):
    with contextlib.suppress(InputError):
        try:
            result = read(*arguments)
        except Exception as error:
            error.add_note(repr(arguments))
            raise
        assert not isinstance(result, np.ndarray) or np.isfinite(result).all()


def test_matrices():
    rng = random.Random(0)
    for _ in range(1200 * SCALE):
        text = mangled_text(rng, rng.choice(test_text.FORMS))
        survives(parse_matrix, "A", text)
        survives(parse_matrices, "A", text)


def test_model_scripts():
    rng = random.Random(1)
    for _ in range(1200 * SCALE):
        survives(propose, "plant", "", mangled_text(rng, rng.choice(SCRIPTS)).encode(), "")


def test_link_logs():
    rng = random.Random(2)
    logs = [encoded(log) for log in (*test_logs.LOGS.values(), *test_logs.UNTIMED)]
    for _ in range(1200 * SCALE):
        log = rng.choice(logs)
        survives(parse_trace, mangled_bytes(rng, log))
        survives(propose, "trace", "trace", mangled_text(rng, log.decode(errors="replace")).encode(), "")


def test_text_files():
    rng = random.Random(3)
    for _ in range(600 * SCALE):
        name = rng.choice([name for name in FILES if name not in BINARY])
        data = rng.choice([mangled_bytes(rng, FILES[name]), mangled_text(rng, FILES[name].decode("latin-1")).encode()])
        survives(propose, rng.choice(["plant", "plant", "table", "matrices", "trace"]), "data", data, name)


def test_archives(in_process):
    rng = random.Random(4)
    for _ in range(100 * SCALE):
        name = rng.choice([name for name in BINARY if not name.endswith(".mat")])
        data = rng.choice([mangled_bytes, mangled_archive])(rng, FILES[name])
        survives(propose, rng.choice(["plant", "plant", "table", "matrices"]), "data", data, name)


@pytest.mark.parametrize("name", [name for name in BINARY if name.endswith(".mat")])
def test_matlab_files_in_the_child_process(name):
    rng = random.Random(name)
    for _ in range(2 * SCALE):
        data = mangled_bytes(rng, FILES[name], skip=0 if name == "old.mat" else 128)
        survives(lambda given: candidates_of(file_variables(given, name)), data)
