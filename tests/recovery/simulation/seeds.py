"""One number fixes a campaign, its draws, its troubles and the operator's choices."""

from functools import cache
from random import Random

from tests.recovery.simulation.campaigns import NAMES
from tests.recovery.simulation.oracle import complaints
from tests.recovery.simulation.play import Play
from tests.recovery.simulation.schedules import draw_schedule

RUN_SEEDS = 3


@cache
def calm_play(name, run_seed):
    return Play(name, run_seed, [], Random(0))


def play_seed(seed, name=None):
    """The play, and the oracle's complaints about it. A named campaign stays when others are added."""
    random = Random(seed)
    calm = calm_play(name or NAMES[seed % len(NAMES)], random.randrange(RUN_SEEDS))
    play = Play(calm.name, calm.seed, draw_schedule(random, calm.effects, calm.campaign.plan.nodes), random)
    return play, complaints(play, calm)


def report(seed, found):
    return "\n  ".join(
        [f"seed {seed} fails; replay: python -m tests.recovery.simulation --seed {seed}", *found]
    )
