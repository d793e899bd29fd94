"""`require:`, the limits that a run's times must keep. They are checked here, and judged by analysis."""

import re
from collections.abc import Sequence

from tisvep.campaign.planning.trial_plan import TrialPlan
from tisvep.campaign.spec import WrittenRequirement
from tisvep.errors import hint
from tisvep.files.document import Document
from tisvep.journal.records import CONDITIONS, Requirement

_OF_GUEST = re.compile(r"vm\..+\.(migrate|downtime)")


def read_requirements(
    document: Document, written: Sequence[WrittenRequirement], trial_plans: Sequence[TrialPlan]
) -> list[Requirement]:
    recorded = [dict(it.origins) for it in trial_plans] if written else []
    chosen = {series: injected for it in recorded for series, injected in it.items()}
    found = []
    for index, it in enumerate(written):
        place = ("require", index)
        # Platforms name these themselves, after each guest that they move.
        of_guest = _OF_GUEST.fullmatch(it.series) and any(plan.chain for plan in trial_plans)
        if it.series not in chosen and not of_guest:
            cause = f"no step records '{it.series}'; {hint(it.series, sorted(chosen))}"
            raise document.error((*place, "series"), cause)
        if chosen.get(it.series):
            cause = f"the campaign chooses the times of '{it.series}'; require a series that is measured"
            raise document.error((*place, "series"), cause)
        limits = {key: limit for key in CONDITIONS if (limit := getattr(it, key)) is not None}
        if not limits:
            raise document.error(place, f"give a limit: {', '.join(CONDITIONS)}")
        if any(limit <= limits.get("mean_above", 0) for key, limit in limits.items() if key != "mean_above"):
            raise document.error(
                place, "no run can meet this: 'mean_above' must be less than the other limit"
            )
        exempt = [
            plan.factors
            for plan, own in zip(trial_plans, recorded, strict=True)
            if it.series not in own and not of_guest
        ]
        found += [Requirement(it.series, key, limit, exempt) for key, limit in limits.items()]
    return found
