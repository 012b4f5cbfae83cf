import io

import pytest

from engine.readers import isolation


@pytest.fixture
def file(tmp_path):
    def write(name, data):
        (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        return tmp_path / name

    return write


@pytest.fixture
def in_process(monkeypatch):
    """Spares the start of a child process for each binary file. Only for files that cannot crash a parser."""

    def parsed(kind, data):
        answer = io.BytesIO()
        isolation.write_answer(kind, data, answer)
        return isolation.read_answer(io.BytesIO(answer.getvalue()))

    monkeypatch.setattr(isolation, "parsed", parsed)
