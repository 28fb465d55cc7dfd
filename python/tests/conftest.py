import pytest
from program import PROGRAM


@pytest.fixture(autouse=True)
def built_program(monkeypatch, tmp_path):
    """The package finds the built program, and its runs land in the test's folder."""
    monkeypatch.setenv("DEMPC_PROGRAM", str(PROGRAM))
    monkeypatch.chdir(tmp_path)
