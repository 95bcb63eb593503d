import pytest


@pytest.fixture
def file(tmp_path):
    """Writes a table in which `|` ends a line."""

    def file(text):
        (path := tmp_path / "data.csv").write_text(text.replace("|", "\n") + "\n", encoding="utf-8")
        return path

    return file
