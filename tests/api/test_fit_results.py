"""How the result of `tisvep.fit` shows itself."""

import numpy as np
import pytest
from matplotlib.text import Text
from scipy.stats import chi2

import tisvep

HOURS = np.array([410, 1250, 730, 1500, 980, 260, 1500, 1120, 640, 1390, 870, 1500, 1040])


def test_the_summary_has_a_row_for_each_family_with_the_best_first():
    table = tisvep.fit(HOURS, dist=["exponential", "weibull"], unit="h", origin="injected").summary
    assert list(table.index) == ["weibull", "exponential"]
    total = 2 * HOURS.sum()
    expected = [HOURS.mean(), *(total / chi2.ppf([0.975, 0.025], 2 * len(HOURS)))]
    assert list(table.loc["exponential", ["mean", "low", "high"]]) == pytest.approx(expected)
    assert {*table.unit, *table.origin} == {"h", "injected"}


def test_a_distribution_has_a_row_for_each_parameter_and_its_mean():
    best = tisvep.fit(HOURS, dist="lognormal").best
    assert list(best.summary.index) == ["mu", "sigma", "mean"]
    assert best.summary.value["mu"] == pytest.approx(np.log(HOURS).mean())
    assert repr(best).startswith(f"<lognormal(mu={np.log(HOURS).mean():.5f}, sigma=")


@pytest.mark.parametrize("origin", ["measured", "simulated"])
def test_simulated_samples_are_marked_in_the_repr_and_on_the_plots(origin):
    result = tisvep.fit(HOURS, dist="weibull", origin=origin)
    for it in (result, result.best):
        assert origin in repr(it)
        texts = [text.get_text() for text in it.plot().findobj(Text)]
        assert ("SIMULATED" in texts) == (origin == "simulated")


def test_samples_that_fit_nothing_still_show_themselves():
    result = tisvep.fit([1000, 2000], event=[0, 0], unit="h")
    assert result.summary.empty
    assert "no estimate: every sample is right-censored" in repr(result)
    assert "warning: no time had ended" in repr(result)
    assert result.plot()._repr_png_().startswith(b"\x89PNG")
