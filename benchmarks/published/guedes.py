"""The figures of Guedes's thesis, from the bundled models."""

from bisect import bisect_left
from collections.abc import Callable
from functools import cache

from benchmarks.published import Figure, Section
from tisvep.analysis.models.problem import load_problem
from tisvep.analysis.models.solution import Solution, solve_problem

FIVE_NINES = 1e-5
WEEK = 168  # The longest MTBPM that the thesis tries, in hours.

Curve = Callable[[int], float]  # The unavailability at an MTBPM.


def sections() -> list[Section]:
    return [caches(), nodes(), baselines(), rejuvenation()]


def solved(file: str, name: str | None = None, **settings: str) -> Solution:
    return solve_problem(load_problem(file, name=name, settings=settings))


def up(solution: Solution) -> float:
    assert solution.availability
    return solution.availability.up


def beside(quantity: str, published: str, ours: float, note: str = "") -> Figure:
    """Ours gets as many decimal places as the published figure has."""
    return Figure(quantity, published, f"{ours:.{len(published.partition('.')[2])}f}", note)


def caches() -> Section:
    cluster = solved("cache-cluster")
    server = up(solved("cache-cluster", "server"))
    figures = [
        beside("Cluster, availability (Table 30)", "0.9987394", up(cluster)),
        beside(
            "Cluster, downtime a year in hours (Table 30)",
            "11.049853",
            (1 - up(cluster)) * 8760,
            "The thesis takes a year of about 8,766 h, and we take 8,760 h",
        ),
        # The Birnbaum importance of a block in series is the availability of the rest.
        beside(
            "Cluster, importance of the server (Table 31)",
            "0.998929836",
            up(cluster) / server,
            "The thesis cuts the last digit, and we round it",
        ),
        beside("Redundant cluster (Table 32)", "0.9999984", up(solved("cache-cluster-redundant"))),
    ]
    for file, what, availability, coa in [
        ("cache-balancer", "One balancer (Table 35)", "0.999520205", "0.998851661"),
        ("cache-balancer-redundant", "Two balancers (Table 38)", "0.9999995374", "0.9993306726"),
    ]:
        solution = solved(file)
        note = "Inferred: the balancer's times, the application's MTTR and the repairers"
        figures += [
            beside(f"{what}, availability", availability, up(solution), note),
            beside(f"{what}, COA", coa, solution.measures["coa"].value),
        ]
    text = (
        'Erico A. C. Guedes, "Availability and Capacity Modeling for Virtual Network Functions based on\n'
        'Redundancy and Rejuvenation Supported through Live Migration", PhD thesis, UFPE, 2019.\n'
        "Ours are from `tisvep model solve` on `cache-cluster`, `cache-balancer` and their `-redundant`\n"
        "forms. Behind a balancer, the application's MTTF is 4380 h."
    )
    return Section("Guedes: caches", text, figures)


def nodes() -> Section:
    figures = [
        beside(f"`{name}`", published, solved("openstack-nodes", name).mttf)
        for name, published in [
            ("controller", "248.20083"),
            ("neutron", "589.74019"),
            ("compute", "640.07020"),
            ("controller_neutron", "198.84687"),
            ("all_in_one", "179.78082"),
        ]
    ]
    note = "Differs: 500 h needs parts of 3000 h, and Table 42 gives 2160 h"
    figures.append(beside("`chain`", "500.00000", solved("openstack-nodes", "chain").mttf, note))
    text = (
        "The MTTFs of Table 43 in hours, from `tisvep model solve openstack-nodes --model NAME`. The parts\n"
        "of each node are inferred. The thesis cuts the last digit, and we round it."
    )
    return Section("Guedes: OpenStack nodes", text, figures)


def baselines() -> Section:
    figures = []
    for number, availability, coa in [
        (1, "0.9999676967", "0.98920810"),
        (2, "0.9999747647", "0.99045392"),
        (3, "0.9999739319", "0.99045309"),
    ]:
        solution, what = solved("chain-2n", f"scenario_{number}"), f"2N scenario {number} (Table 53)"
        note = f"By the thesis's equation. By the definition it is {solution.measures['coa'].value:.8f}"
        figures += [
            beside(f"{what}, availability", availability, up(solution)),
            beside(f"{what}, COA", coa, solution.measures["coa_thesis"].value, note),
        ]
    other = up(solved("vim-vnf", whole_node="0"))
    figures += [
        beside("3N baseline (section 7.6.3)", "0.9999872", up(solved("chain-3n")), "Not reproduced"),
        beside(
            "3N with controllers (Table 41)",
            "0.9999991759",
            up(solved("chain-3n", "with_controllers")),
            "Not reproduced",
        ),
        beside(
            "Reference VIM and VNF model (Table 41)",
            "0.9999997229",
            up(solved("vim-vnf")),
            f"Not reproduced. With `--set whole_node=0` it is {other:.10f}",
        ),
    ]
    text = (
        "From `tisvep model solve` on `chain-2n`, `chain-3n` and `vim-vnf`. Inferred: a reboot cures 99% of\n"
        "node failures, and a chain's MTTR is 2 h. See [the choices](bundled-models.md) in these nets."
    )
    return Section("Guedes: chains without rejuvenation", text, figures)


def curve(file: str, name: str | None, phases: int) -> Curve:
    problem = load_problem(file, name=name, settings={"k": str(phases)})

    @cache
    def down(hours: int) -> float:
        steady = problem.solve({"mtbpm": hours}).steady
        assert steady
        return float(steady.down)

    return down


def best_mtbpm(down: Curve) -> int:
    """In whole hours. The searches take the curve to have one trough, since each point costs seconds."""
    near = 1
    while 2 * near < WEEK and down(2 * near) < down(near):
        near *= 2
    hours = range(max(near // 2, 1), min(2 * near, WEEK))
    return hours.start + bisect_left(hours, True, key=lambda it: down(it + 1) >= down(it))


def five_nines(down: Curve) -> range:
    best = best_mtbpm(down)
    if down(best) > FIVE_NINES:
        return range(0)
    first = 1 + bisect_left(range(1, best), True, key=lambda it: down(it) <= FIVE_NINES)
    return range(first, best + bisect_left(range(best, WEEK + 1), True, key=lambda it: down(it) > FIVE_NINES))


def span(hours: range) -> str:
    return f"{hours[0]} to {hours[-1]} h" if hours else "never"


def rejuvenation() -> Section:
    down = curve("chain-3n-rejuvenation", None, 2)
    figures = [
        Figure("3N, best MTBPM, k = 2", "23 h", f"{best_mtbpm(down)} h", "Not reproduced"),
        beside("3N, availability at 23 h, k = 2", "0.999999131", 1 - down(23)),
        Figure("3N, five nines, k = 2", "8 to 96 h", span(five_nines(down))),
    ]
    for number, published in [(4, "up to 3 h"), (5, "up to 60 h"), (6, "up to 78 h")]:
        for phases in (2, 3, 4):
            down = curve("chain-2n-rejuvenation", f"scenario_{number}", phases)
            best = best_mtbpm(down)
            what = f"2N scenario {number}, five nines, k = {phases}"
            note = f"Best at {best} h: {1 - down(best):.7f}"
            figures.append(Figure(what, published, span(five_nines(down)), note))
    for phases in (2, 3, 4):
        at_3 = solved("chain-2n-rejuvenation", "scenario_4", k=str(phases), mtbpm="3 h")
        figures.append(beside(f"2N scenario 4, availability at 3 h, k = {phases}", "0.999994627", up(at_3)))
    for number, hours, published, note in [
        (
            4,
            3,
            "0.97931457",
            "Table 54 stops a chain for 0.148 h in each maintenance, which alone costs more",
        ),
        (5, 60, "0.98754223", ""),
    ]:
        solution = solved("chain-2n-rejuvenation", f"scenario_{number}", mtbpm=f"{hours} h")
        what = f"2N scenario {number}, COA at {hours} h, k = 2"
        figures.append(beside(what, published, solution.measures["coa"].value, note))
    text = (
        "Sections 7.6.3 and 7.7.3, beside `chain-3n-rejuvenation` and `chain-2n-rejuvenation`, which are\n"
        "[rebuilt](bundled-models.md) without the drawings. The thesis leaves out the number of phases k,\n"
        f"so several stand here. We search whole hours from 1 to {WEEK}, with `--set k=K --set mtbpm=TIME`."
    )
    return Section("Guedes: chains with rejuvenation", text, figures)
