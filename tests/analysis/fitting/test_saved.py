import json

import pytest

import tisvep
from tisvep.analysis.fitting.saved import read_saved_fits


@pytest.fixture
def reread(tmp_path):
    def run(text=None, **changes):
        saved = tisvep.fit([60, 120, 360], dist="exponential", unit="min").as_json() | changes
        (tmp_path / "fit.json").write_text(json.dumps(saved) if text is None else text)
        return read_saved_fits(tmp_path / "fit.json")[0]

    return run


def test_whole_numbers_may_have_a_point(reread):
    saved = reread(n=3.0, version=2.0)
    assert (repr(saved.n), saved.fits[0].mean) == ("3", pytest.approx(3))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"text": "\n"}, "fit.json is empty"),
        ({"version": "1"}, "version: input should be a valid number"),
        ({"version": 3}, "has version 3, and this tisvep reads 1 to 2"),
        ({"mean": 1e9}, "do not rise through 'mean'"),
        ({"unseen_tail": None}, "unseen_tail: input should be a valid boolean"),
        ({"n": 2.5}, "n: input should be a multiple of 1"),
    ],
)
def test_a_refusal_names_its_cause(reread, changes, message):
    with pytest.raises(tisvep.InputError, match=message):
        reread(**changes)
