import pytest

from ecofit import read_psa


@pytest.fixture
def read(tmp_path):
    """Read text as a clinic's file."""

    def read(text, **options):
        path = tmp_path / "clinic.csv"
        path.write_text(text, encoding="utf-8")
        return read_psa(path, **options)

    return read
