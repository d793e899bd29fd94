"""The kinds of step that a trial is made of. Each is one file or folder here, and one line in `KINDS`."""

from tisvep.campaign.steps.churn import Churn
from tisvep.campaign.steps.postpone import Postpone
from tisvep.campaign.steps.run import RunCommand
from tisvep.campaign.steps.send import Send
from tisvep.campaign.steps.sleep import Sleep
from tisvep.campaign.steps.step import Step
from tisvep.campaign.steps.wait import Wait

# By the key that a step of this kind must have.
KINDS: dict[str, type[Step]] = {
    "send": Send,
    "run": RunCommand,
    "wait": Wait,
    "sleep": Sleep,
    "postpone": Postpone,
    "churn": Churn,
}
