"""`sleep`: lets a fixed time pass."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from tisvep.campaign.steps.step import Step, StepReader
from tisvep.campaign.steps.trial_context import TrialContext
from tisvep.files.fields import Name, Seconds


@dataclass(frozen=True)
class Sleep(Step):
    keys: ClassVar = {"sleep": Seconds, "name": Name}
    idles = True

    seconds: float

    @classmethod
    def read(cls, reader: StepReader) -> "Sleep":
        return cls(reader.written["sleep"], deadline=reader.written["sleep"])

    async def run(self, context: TrialContext, steps: Sequence[Step]) -> None:
        context.journal.event("sleep", seconds=self.seconds)
        await asyncio.sleep(self.seconds)
