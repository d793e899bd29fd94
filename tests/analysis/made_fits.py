"""Problems whose parameters come from fits of known distributions."""

import json
from dataclasses import replace

from tisvep.analysis.fitting.mean import Mean
from tisvep.analysis.fitting.ranking import FAMILIES, Fit
from tisvep.analysis.models.problem import load_problem

EXACT = Mean(1.0, lambda score: 1.0, "made")


def fit(family, aicc=0.0, **parameters):
    """Only its shape is used, so its mean is left at 1."""
    family = next(it for it in FAMILIES if it.name == family)
    return Fit(parameters, 1.0, 0.0, lambda name, score: 1.0, family=family, aic=aicc, aicc=aicc)


def gamma(cv):
    return fit("gamma", shape=cv**-2, scale=cv**2)


def with_fits(problem, n=40, lead=100.0, **fits):
    """Each parameter keeps its value."""
    rival = fit("exponential", lead, mean=1.0)
    fitted = {
        key: replace(problem.inputs[key], series=key, n=n, mean=EXACT, fits=[it, rival])
        for key, it in fits.items()
    }
    return replace(problem, inputs=problem.inputs | fitted)


def posed(folder, models, parameters, **fits):
    """The last model is the main one."""
    file = {"version": 1, "main": list(models)[-1], "parameters": parameters, "models": models}
    (folder / "m.yaml").write_text(json.dumps(file))
    return with_fits(load_problem(str(folder / "m.yaml")), **fits)


def race(**timing):
    """A time against an exponential one of 1 h, which disables it for an instant only.

    The measure `won` is the chance that the time ends first: its Laplace transform at 1 per hour.
    """
    moves = {
        "finish": {"in": {"busy": 1}, "out": {"done": 1}, **timing},
        "cut": {"in": {"busy": 1}, "out": {"lost": 1}, "mean": "1 h"},
        "retry": {"in": {"lost": 1}, "out": {"busy": 1}, "weight": 1, "priority": 1000},
        "rest": {"in": {"done": 1}, "out": {"busy": 1}, "mean": "1 h"},
    }
    places = {"busy": 1, "done": 0, "lost": 0}
    return {
        "kind": "srn",
        "places": places,
        "transitions": moves,
        "up": "#done = 1",
        "measures": {"won": "P{#done = 1}"},
    }
