"""Writes a journal of so many probe results, or counts those of one: `python -m ... RUN [COUNT]`.

The results go the way of those that are fetched from an agent. The journal keeps only a probe's changes, so
each is made to differ from the one before.
"""

import sys
import time
from contextlib import closing
from pathlib import Path

from tisvep.campaign.execution.collectors import take_polls
from tisvep.clock import Moment
from tisvep.collectors.probe import Probe
from tisvep.journal.reader import read_events
from tisvep.journal.records import RunInfo
from tisvep.journal.writer import create_journal

# A fetch brings some 300 rows when they have piled up.
TO_A_TRIAL, TO_A_FETCH = 10_000, 250
INTERVAL = 0.1


def write(folder, count):
    trials = count // TO_A_TRIAL
    # Marked as measured, since the journal of a dry run is spared the flush after each trial.
    info = RunInfo("bench", "Benchmark", "measured", 1, trials, trials, {}, "", "", "", {}, {}, {})
    with closing(create_journal(folder, info, time.monotonic)) as journal:
        for trial in range(1, trials + 1):
            journal.begin_trial(trial, {})
            probe, start = Probe(INTERVAL), time.monotonic()
            probe.note(True, start, start)
            for first in range(1, TO_A_TRIAL, TO_A_FETCH):
                rows = [
                    (Moment(at := start + number * INTERVAL, at + 0.001), number % 2 == 0)
                    for number in range(first, first + TO_A_FETCH)
                ]
                take_polls(journal, "service", probe, rows)
            journal.sample("service.downtime", *probe.downtime(), "measured")
            journal.end_trial("ok")
        journal.end_run("complete", "", [])


if __name__ == "__main__":
    if sys.argv[2:]:
        write(Path(sys.argv[1]), int(sys.argv[2]))
    else:
        print(sum(kind == "probe" for kind, _, _ in read_events(Path(sys.argv[1]))))
