import pytest

from tests.support.cli import SOLVER


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The working folder, with rod.py and a table of its inputs."""
    (tmp_path / "rod.py").write_text(SOLVER)
    (tmp_path / "u.csv").write_text("heat\n1\n0.5\n0\n0.25\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)  # so that the path is restored afterwards
    return tmp_path
