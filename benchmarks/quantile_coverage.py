"""How often the 95% intervals of quantiles and of R(t) hold the truth, with 40 samples."""

import argparse

import numpy as np

from benchmarks.coverage import SAMPLES
from benchmarks.populations import POPULATIONS, cut_off, watchers
from tisvep.analysis.fitting.quantiles import quantiles, reliabilities
from tisvep.analysis.fitting.ranking import choose_families, rank_fits


def study(family, watch, n, replications, seed):
    """Among the sets that have an estimate: B10, the 95th percentile, and R at the true median."""
    early, median, late = POPULATIONS[family].quantiles(0.1, 0.5, 0.95)
    random, held = np.random.default_rng(seed), []
    for _ in range(replications):
        samples = watch(random, n)
        if fit := next(iter(rank_fits(samples, choose_families([family])).fits), None):
            points = [*quantiles(fit, samples, [0.1, 0.95]), *reliabilities(fit, samples, [median])]
            truths = zip(points, (early, late, 0.5), strict=True)
            held.append([it.interval[0] <= truth <= it.interval[1] for it, truth in truths])
    return len(held), np.mean(held, axis=0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=400)
    replications = parser.parse_args().replications
    cases = [(name, "withdrawals", watchers(it)["withdrawals"], SAMPLES) for name, it in POPULATIONS.items()]
    weibull = POPULATIONS["weibull"]
    [end] = weibull.quantiles(0.1)
    cases.append(("weibull", "polled", watchers(weibull)["polled"], SAMPLES))
    cases.append(
        ("weibull", "90% of 100 censored", lambda random, n: cut_off(weibull.draw(random, n), end), 100)
    )
    print("| Family | Censoring | Sets | B10 | 95th percentile | R(median) |\n|---|---|---|---|---|---|")
    for seed, (family, way, watch, n) in enumerate(cases, 1):
        sets, shares = study(family, watch, n, replications, seed)
        print(f"| {family} | {way} | {sets} | {' | '.join(f'{it * 100:.1f}' for it in shares)} |", flush=True)


if __name__ == "__main__":
    main()
