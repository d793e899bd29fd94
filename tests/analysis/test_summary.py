import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from tests.journal.made_runs import make_run
from tisvep.analysis.run_summary import summarize_run
from tisvep.journal.reader import read_run


@pytest.fixture
def summarize(tmp_path):
    return lambda samples, **how: summarize_run(read_run(make_run(tmp_path, {"x": samples}, **how)))[0]


def t_interval(times):
    return stats.t.interval(0.95, len(times) - 1, np.mean(times), stats.sem(times))


def test_exact_samples_get_a_student_interval(summarize):
    times = [6.1, 6.3, 6.0, 6.2, 6.15]
    summary = summarize(times, origin="simulated")
    assert (summary.n, summary.censored, summary.origin) == (5, 0, "simulated")
    assert summary.mean == pytest.approx(6.15)
    assert summary.mean_ci == pytest.approx(t_interval(times))


def test_the_interval_holds_the_polling_resolution(summarize):
    lower, upper = [1.0, 1.2, 1.1], [1.5, 1.6, 1.9]
    summary = summarize(list(zip(lower, upper, strict=True)))
    assert summary.mean_ci == pytest.approx((t_interval(lower)[0], t_interval(upper)[1]))


@pytest.mark.parametrize("times", [[1, 9], [4.5, 5.5]])
def test_the_interval_of_two_samples_goes_no_lower_than_an_exponentials(summarize, times):
    assert summarize(times).mean_ci[0] == pytest.approx(20 / stats.chi2.ppf(0.975, 4))


def test_one_sample_has_no_interval(summarize):
    summary = summarize([(1, 2)])
    assert (summary.mean, summary.mean_ci) == (1.5, None)


def test_a_censored_wait_counts_towards_the_mean(summarize):
    summary = summarize([1, 3, (10, None)])
    assert (summary.mean, summary.censored) == (pytest.approx(7), 1)
    assert (summary.mean_ci, "tail was not seen, with no upper limit" in summary.method) == (None, True)


def test_waits_alone_give_no_mean(summarize):
    summary = summarize([(10, None)] * 3)
    assert (summary.mean, summary.mean_ci, summary.censored) == (None, None, 3)
    assert "at least 10.01 s" in summary.method


def test_a_summary_imports_none_of_the_slow_libraries():
    slow = {"scipy.stats", "scipy.optimize", "matplotlib", "pydantic"}
    code = f"import sys, tisvep.analysis.run_summary; print({slow} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
