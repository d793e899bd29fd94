import pytest

from tests.analysis.sources.reading import observe, timeline_of
from tisvep.errors import InputError


@pytest.fixture
def read(tmp_path):
    def run(content, **flags):
        (tmp_path / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return observe(tmp_path / "t.csv", **flags)

    return run


@pytest.fixture
def timeline(tmp_path):
    def run(content, **flags):
        (tmp_path / "t.csv").write_text(content)
        return timeline_of(tmp_path / "t.csv", **flags)

    return run


@pytest.fixture
def refusal(read):
    def run(content, **flags):
        with pytest.raises(InputError) as error:
            read(content, **flags)
        return str(error.value)

    return run
