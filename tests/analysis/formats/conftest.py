import pytest

from tests.analysis.formats.nets import FILES


@pytest.fixture
def edited(tmp_path):
    """One of the sample files, with each old text replaced by the new one that follows it."""

    def write(name, *changes):
        text = FILES[name]
        for old, new in zip(changes[::2], changes[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        (tmp_path / name).write_text(text)
        return str(tmp_path / name)

    return write
