import json
import math
import pickle
from dataclasses import asdict
from pathlib import Path
from random import Random

import numpy as np
import pytest
from jsonschema import Draft7Validator
from scipy import optimize, stats

from benchmarks.populations import POPULATIONS, watchers
from tests.additions import copy_with
from tests.conftest import ROOT
from tisvep.analysis.fitting.ranking import FAMILIES, choose_families, fit_family
from tisvep.analysis.fitting.saved import read_saved_fits
from tisvep.analysis.models.expressions.program import evaluate
from tisvep.analysis.models.kinds.instance import resolve
from tisvep.analysis.models.problem import load_problem
from tisvep.analysis.models.solution import solve_problem
from tisvep.analysis.simulation.times import time_of
from tisvep.distributions import NAMES, distribution_named
from tisvep.durations import Duration, draw
from tisvep.errors import InputError
from tisvep.files.document import parse_document
from tisvep.files.fields import restore
from tisvep.files.validation import validate
from tisvep.inventory.mock import Times
from tisvep.schemas import all_schemas


def matched(family):
    """SciPy's member of a one-shape family with mean 10 and standard deviation 4."""
    shape = optimize.brentq(lambda s: family(s).std() / family(s).mean() - 0.4, 0.1, 8, xtol=1e-14)
    return family(shape, scale=10 / family(shape).mean())


class Mixed:
    """A weighted sum of exponential distributions. One weight is negative for phases in a row."""

    def __init__(self, *parts):
        self.parts = [(weight, stats.expon(scale=mean)) for weight, mean in parts]

    def cdf(self, times):
        return sum(weight * it.cdf(times) for weight, it in self.parts)

    def mean(self):
        return sum(weight * it.mean() for weight, it in self.parts)

    def std(self):
        return math.sqrt(sum(weight * it.moment(2) for weight, it in self.parts) - self.mean() ** 2)


MOMENTS = {"mean": "10 min", "sd": "240 s"}
# Each with its truth, in minutes.
SPELLINGS = [
    ("exponential", {"mean": "10 min"}, stats.expon(scale=10)),
    ("weibull", MOMENTS, matched(stats.weibull_min)),
    ("weibull", {"mean": "10 min", "shape": 0.5}, stats.weibull_min(0.5, scale=5)),
    ("weibull", {"shape": 1.5, "scale": "1 h"}, stats.weibull_min(1.5, scale=60)),
    ("lognormal", MOMENTS, matched(stats.lognorm)),
    ("lognormal", {"mu": -1, "sigma": 0.8, "unit": "d"}, stats.lognorm(0.8, scale=1440 / math.e)),
    ("gamma", MOMENTS, matched(stats.gamma)),
    ("gamma", {"mean": "10 min", "shape": 2.5}, stats.gamma(2.5, scale=4)),
    ("gamma", {"shape": 0.4, "scale": "3 min"}, stats.gamma(0.4, scale=3)),
    ("normal", MOMENTS, stats.truncnorm(-2.5, np.inf, 10, 4)),
    ("erlang", {"mean": "12 min", "shape": 3}, stats.erlang(3, scale=4)),
    ("erlang", {"shape": 3, "scale": "4 min"}, stats.erlang(3, scale=4)),
    ("hypoexponential", {"mean1": "8 min", "mean2": "2 min"}, Mixed((4 / 3, 8), (-1 / 3, 2))),
    ("hyperexponential", {"p": 0.7, "mean1": "1 min", "mean2": "20 min"}, Mixed((0.7, 1), (0.3, 20))),
    ("uniform", MOMENTS, stats.uniform(10 - 48**0.5, 2 * 48**0.5)),
    ("uniform", {"min": "0 s", "max": "3 min"}, stats.uniform(0, 3)),
]
each_spelling = pytest.mark.parametrize(
    ("name", "keys", "truth"), SPELLINGS, ids=["-".join([name, *keys]) for name, keys, _ in SPELLINGS]
)


def duration(name, keys):
    text = json.dumps({"repair": {"distribution": name, **keys}})
    return validate(parse_document(Path("mock.yaml"), text), Times).repair


def unit(name, keys):
    transitions = {
        "fail": {"in": {"up": 1}, "out": {"down": 1}, "mean": "9 h"},
        "mend": {"in": {"down": 1}, "out": {"up": 1}, "distribution": name, **keys},
    }
    net = {"kind": "srn", "places": {"up": 1, "down": 0}, "transitions": transitions, "up": "#up = 1"}
    return {"version": 1, "main": "unit", "models": {"unit": net}}


def saved(folder, name, keys):
    (folder / "m.yaml").write_text(json.dumps(unit(name, keys)))
    return folder / "m.yaml"


def model_time(folder, name, keys):
    model, scope = resolve(load_problem(str(saved(folder, name, keys))).scope(), "unit")
    timing = model.net(scope).transitions[1].timing
    return time_of(name, {key: evaluate(tree, scope.look_up) for key, tree in timing.parameters.items()})


def test_every_spelling_is_checked_here():
    forms = {(name, form) for name in NAMES for form in distribution_named(name).forms}
    assert forms - {(name, tuple(keys)) for name, keys, _ in SPELLINGS} == {("fixed", ("mean",))}


@each_spelling
def test_a_campaign_or_mock_draws_any_spelling_after_a_journal_has_stored_it(name, keys, truth):
    stored, random = restore(Duration, json.loads(json.dumps(asdict(duration(name, keys))))), Random(1)
    assert (stored.mean / 60, (stored.sd or stored.mean) / 60) == pytest.approx((truth.mean(), truth.std()))
    assert stats.kstest([draw(stored, random) / 60 for _ in range(3000)], truth.cdf).pvalue > 0.001


@each_spelling
def test_a_model_draws_any_spelling(tmp_path, name, keys, truth):
    if name == "exponential":
        solved = solve_problem(load_problem(str(saved(tmp_path, name, keys))))
        assert solved.as_json()["mttr"] * 60 == pytest.approx(truth.mean())
        return
    time, random = model_time(tmp_path, name, keys), np.random.default_rng(1)
    assert time.mean * 60 == pytest.approx(truth.mean())
    assert stats.kstest(time.draw(random, 3000) * 60, truth.cdf).pvalue > 0.001


def test_the_schemas_take_every_spelling():
    schemas = all_schemas()
    models = Draft7Validator(schemas["model"])
    mocks = Draft7Validator(schemas["inventory"]["properties"]["mock"])
    for name, keys, _ in SPELLINGS:
        models.validate(unit(name, keys))
        mocks.validate({"times": {"repair": {"distribution": name, **keys}}})
    assert not mocks.is_valid({"times": {"repair": {"distribution": "gamma", "shape": 2, "scale": 3}}})


@pytest.mark.parametrize(
    ("name", "keys", "words"),
    [
        ("lognormal", {"mu": 1, "sigma": 1}, "needs 'unit' too: that of the time"),
        ("lognormal", {"mu": 1, "sigma": 1, "unit": "mins"}, "did you mean 'min'"),
        ("lognormal", {"mu": 1, "sigma": 50, "unit": "s"}, "too wide"),
        ("weibull", {"shape": 2, "scale": 3}, "needs a unit"),
        ("weibull", {"shape": "2 h", "scale": "3 h"}, "number"),
        ("weibull", {"shape": 0, "scale": "3 h"}, "'shape' must be finite and above zero"),
        ("weibull", {**MOMENTS, "shape": 2}, "'mean' and 'sd', or 'mean' and 'shape', or 'shape' and"),
        ("weibul", MOMENTS, "did you mean 'weibull'"),
        ("gamma", {"mean": "1 s", "sd": "1 h"}, "100 times"),
        ("erlang", {"shape": 2.5, "scale": "1 h"}, "whole number.*use gamma"),
        ("normal", {"mean": "1 h", "sd": "1 h"}, "15.9% of this normal lies below zero"),
        ("uniform", {"mean": "1 h", "sd": "1 h"}, "below zero"),
        ("hyperexponential", {"p": 70, "mean1": "1 h", "mean2": "2 h"}, "'p' must be from 0 to 1"),
        ("fixed", MOMENTS, "fixed takes 'mean' only"),
    ],
)
def test_a_mistake_is_refused_alike_everywhere(tmp_path, name, keys, words):
    with pytest.raises(InputError, match=words):
        duration(name, keys)
    with pytest.raises((InputError, ValueError), match=words):
        model_time(tmp_path, name, keys)


def test_a_time_that_cannot_be_fitted_is_not_called_a_misspelling():
    with pytest.raises(InputError, match="for campaigns and models, so choose from: exponential"):
        choose_families(["uniform"])


def test_a_mock_may_take_no_time():
    assert {draw(duration(name, {"mean": "0 s"}), Random(1)) for name in ("Fixed", "exponential")} == {0}


def test_a_uniform_time_is_written_for_greatspn_by_its_ends(tisvep, tmp_path):
    path = saved(tmp_path, "uniform", {"mean": "2 h", "sd": f"{3**-0.5} h"})
    tisvep("model", "convert", path, "--out", tmp_path / "m.pnpro")
    ends = (tmp_path / "m.pnpro").read_text().partition("Uniform[")[2].partition("]")[0]
    assert [float(it) for it in ends.split(",")] == pytest.approx([1, 3])


@pytest.mark.parametrize("family", FAMILIES, ids=lambda it: it.name)
def test_a_fit_read_back_from_a_pickle_gives_the_same_intervals(family):
    fit = fit_family(watchers(POPULATIONS[family.name])["withdrawals"](np.random.default_rng(3), 150), family)
    copy = pickle.loads(pickle.dumps(fit))
    assert copy.family is family
    assert (copy.mean_ci, copy.parameter_ci) == (fit.mean_ci, fit.parameter_ci)


def test_a_saved_fit_pickles():
    fits = read_saved_fits(ROOT / "tests/cli/kept_fits_1/few.json")[0].fits
    assert [it.mean_ci for it in pickle.loads(pickle.dumps(fits))] == [it.mean_ci for it in fits]


RAYLEIGH = """
import math
from tisvep.distributions.definition import TIME, DistributionKind

DISTRIBUTION = DistributionKind(
    "rayleigh",
    {"mode": TIME},
    moments=lambda mode: (mode * math.sqrt(math.pi / 2), 4 / math.pi - 1),
    sampler=lambda mode: lambda random: mode * math.sqrt(2 * random.exponential(1)),
    fitted=True,
)
"""
# For exact times only, whose squares are exponential.
RAYLEIGH_FITTING = """
import numpy as np
from scipy import stats
from tisvep.analysis.fitting.family import Estimate, Family
from tisvep.distributions.rayleigh import DISTRIBUTION

def estimate(samples):
    total, n = float((samples.lower**2).sum()), samples.n
    def limit(name, score):
        mode = (total / (stats.chi2.isf(stats.norm.cdf(score), 2 * n) if score else 2 * n)) ** 0.5
        return float(mode if name == "mode" else DISTRIBUTION.moments(mode)[0])
    loglik = float(stats.rayleigh.logpdf(samples.lower, scale=limit("mode", 0)).sum())
    return Estimate({"mode": limit("mode", 0)}, limit("mean", 0), loglik, limit)

FAMILY = Family(
    DISTRIBUTION,
    estimate,
    survival=lambda times, fitted: stats.rayleigh.sf(times, scale=fitted["mode"]),
    density=lambda times, fitted: stats.rayleigh.pdf(times, scale=fitted["mode"]),
    draw=lambda generator, n, fitted: generator.rayleigh(fitted["mode"], n),
)
"""


@pytest.mark.slow
def test_a_distribution_is_one_folder_and_one_line(tmp_path):
    files = {
        "distributions/rayleigh/__init__.py": RAYLEIGH,
        "distributions/rayleigh/fitting.py": RAYLEIGH_FITTING,
    }
    run = copy_with(tmp_path, files, "distributions/__init__.py", '    "uniform",', '    "rayleigh",')
    inventory = (ROOT / "inventory/openstack.yaml").read_text()
    (tmp_path / "i.yaml").write_text(
        inventory + "mock: {times: {create: {distribution: rayleigh, mode: 1 min}}}"
    )
    campaign = ROOT / "experiments/sfc-migration.yaml"
    run("run", campaign, "-i", "i.yaml", "--out", "run", "--dry-run", "--seed", 1, "--trials", 100)
    fitted = run("fit", "run", "--series", "chain.create", "--dist", "rayleigh", "--json")
    assert fitted["fits"]["rayleigh"]["parameters"]["mode"] == pytest.approx(60, rel=0.15)
    simulated = run("model", "simulate", saved(tmp_path, "rayleigh", {"mode": "1 h"}), "--seed", 1, "--json")
    assert simulated["mttr"] == pytest.approx(stats.rayleigh.mean(), rel=0.03)
