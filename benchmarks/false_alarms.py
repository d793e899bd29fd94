"""How often each test raises an alarm on samples that give no cause for one."""

import argparse

import numpy as np

from benchmarks.populations import POPULATIONS, samples_of, watchers
from tisvep.analysis.fitting.goodness import FEWEST_DRAWS, check_goodness
from tisvep.analysis.fitting.ranking import choose_families, rank_fits
from tisvep.analysis.statistics.comparison import compare_groups
from tisvep.analysis.statistics.independence import order_notes


def misfit(watch, random, family="weibull"):
    """At 5%. The fewest draws cost a bootstrap test power, and leave its size as it is."""
    ranking = rank_fits(watch(random, 40), choose_families([family]))
    seed = int(random.integers(2**32))
    test = ranking.best and check_goodness(ranking.samples, ranking.best, FEWEST_DRAWS, seed)
    return test and test.p_value <= 0.05


def disorder(watch, random):
    samples, order = watch(random, 40), random.permutation(40)
    return bool(order_notes(samples_of(samples.lower[order], samples.upper[order])))


def difference(watch, other, random):
    return compare_groups([watch(random, 20), other(random, 60)]).p_value <= 0.05


def rate(replications, seed, alarm, *arguments):
    """Among the sets that could be tested."""
    random = np.random.default_rng(seed)
    alarms = (alarm(*arguments, random) for _ in range(replications))
    return np.mean([it for it in alarms if it is not None])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    ways = watchers(POPULATIONS["weibull"])
    print("| Censoring | Goodness of fit | Groups, censored alike | Against an exact group | Order |")
    print("|---|---|---|---|---|")
    for row, (name, watch) in enumerate(ways.items()):
        tests = (
            (misfit, watch),
            (difference, watch, watch),
            (difference, watch, ways["exact"]),
            (disorder, watch),
        )
        rates = (
            rate(arguments.replications, [arguments.seed, row, column], *test)
            for column, test in enumerate(tests)
        )
        print(f"| {name} | {' | '.join(f'{it * 100:.1f}' for it in rates)} |", flush=True)


if __name__ == "__main__":
    main()
