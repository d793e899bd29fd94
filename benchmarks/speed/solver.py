"""Builds and solves large nets, here and in Storm's plain environment. Each figure is of a whole process.

Storm gets Kanban as a PRISM program, which it builds sooner than a net, and the bundled net as PNPRO. Its
plain environment stops short of 1e-8, so each row says how far its answer is from ours.
"""

import json
import tempfile
from pathlib import Path
from statistics import median

from benchmarks.speed.rows import PEER_PYTHON, ROOT, TISVEP, Row, faster, run, written

MODELS = Path(__file__).with_name("models")
STORM = (PEER_PYTHON, ROOT / "benchmarks/peers/storm_long_run.py")
LARGEST = "chain-3n-rejuvenation"
# From the Quantitative Verification Benchmark Set.
PUBLISHED_THROUGHPUT = {5: 0.3071247593}
ROOM = ("--max-states", 12_000_000)
# Beyond this share, the two have not solved the same model.
FARTHEST = 1e-3


def measure():
    # The first solve after an installation also compiles.
    run(*solving_kanban(3))
    yield from kanban(5, repeats=3)
    yield too_large_for_storm()
    yield from largest()
    yield sweep_of_largest()


def solving_kanban(cards):
    return TISVEP, "model", "solve", MODELS / "kanban.yaml", "--set", f"cards={cards}", "--json", *ROOM


def check_throughput(cards, solved):
    throughput, published = solved.json["measures"]["throughput"], PUBLISHED_THROUGHPUT.get(cards)
    if published and not abs(throughput / published - 1) < 1e-8:
        raise SystemExit(f"Kanban {cards}: the throughput is {throughput}, and {published} is published")
    return throughput


def too_large_for_storm():
    solved = run(*solving_kanban(6))
    check_throughput(6, solved)
    figures = f"{written(solved.seconds)}, {solved.megabytes:,.0f} MB"
    work = f"Build and solve Kanban 6, {solved.json['states']:,} states"
    return Row(work, figures, "", "", "under 4 GB", solved.megabytes < 4000)


def sweep_of_largest():
    flags = ("--vary", "mtbpm=1h..1000h", "--log", "--points", 25, "--json")
    one, swept = (
        median(run(TISVEP, "model", *words).seconds for _ in range(3))
        for words in (("solve", LARGEST, "--json"), ("sweep", LARGEST, *flags))
    )
    cells = (written(swept), f"one solve: {written(one)}", f"{swept / one:.1f} times", "at most 8 times")
    return Row(f"A 25-point sweep of {LARGEST}", *cells, swept <= 8 * one)


def kanban(cards, repeats):
    theirs = (*STORM, MODELS / "kanban.prism", '"may_enter"', f"cards={cards}")
    pairs = [(run(*solving_kanban(cards)), run(*theirs)) for _ in range(repeats)]
    return compare(f"Kanban {cards}", check_throughput(cards, pairs[0][0]), pairs, times=2, share=3)


def largest():
    hosts = (1, 2, 3)
    serving = (
        " & ".join([f"chain_{i}=1", f"rules_{i}=1", *(f"moving_{i}_{j}=0" for j in hosts if j != i)])
        for i in hosts
    )
    with tempfile.TemporaryDirectory() as folder:
        net = Path(folder) / "net.pnpro"
        net.write_text(run(TISVEP, "model", "convert", LARGEST, "--to", "pnpro").out)
        ours = run(TISVEP, "model", "solve", LARGEST, "--json")
        theirs = run(*STORM, net, " & ".join(f"!({it})" for it in serving))
    return compare(LARGEST, ours.json["unavailability"], [(ours, theirs)])


def compare(name, answer, pairs, times=1, share=1):
    ours, theirs = zip(*pairs, strict=True)
    # Storm's warnings come before its answer.
    states, found = ours[0].json["states"], json.loads(theirs[0].out.splitlines()[-1])
    apart = abs(found["chance"] / answer - 1)
    if found["states"] != states or not apart < FARTHEST:
        raise SystemExit(f"{name}: {answer} from {states} states here, and in Storm {found}")
    seconds = [median(it.seconds for it in side) for side in (ours, theirs)]
    work = f"Build and solve {name}, {states:,} states"
    yield faster(work, seconds[0], f"Storm, with a relative error of {apart:.0e}", seconds[1], times)
    mine, peer = (median(it.megabytes for it in side) for side in (ours, theirs))
    target = "no more" if share == 1 else f"at most 1/{share}"
    cells = (f"{mine:,.0f} MB", f"Storm: {peer:,.0f} MB", f"{mine / peer:.2f} times as much", target)
    yield Row(f"Peak memory for {name}", *cells, mine <= peer / share)
