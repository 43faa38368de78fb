import textwrap

import pytest


@pytest.fixture
def script(tmp_path, monkeypatch):
    """Writes a file into a new working folder, and gives its name."""
    monkeypatch.chdir(tmp_path)

    def write(text, name="shop.py"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(textwrap.dedent(text), "utf-8")
        return name

    return write
