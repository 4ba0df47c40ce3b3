import pytest

from tests.corpus.sources import use_small_units, write_databases


@pytest.fixture
def source(tmp_path, monkeypatch):
    use_small_units(monkeypatch)
    return write_databases(tmp_path / "source")


@pytest.fixture
def out(tmp_path):
    return tmp_path / "corpus"
