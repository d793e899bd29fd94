"""Finds in a run what can be set beside a model: for each factor level, the churn and the clients' probe."""

from collections.abc import Sequence
from dataclasses import dataclass

from tisvep.analysis.validation.tally import WatchedChurn
from tisvep.errors import InputError, hint
from tisvep.journal.outages import ChurnRecord, TrialOutages, Watched
from tisvep.journal.records import Level


@dataclass(frozen=True)
class Part:
    """Trials with the same rates. A model is not linear in its rates, so unlike ones are never pooled."""

    factors: dict[str, Level]
    number: int  # Of the churn step, from 1.
    probe: str
    stretches: list[WatchedChurn]

    @property
    def step(self) -> ChurnRecord:
        return self.stretches[0].step

    @property
    def watched(self) -> Watched:
        return self.stretches[0].watched


def find_parts(label: str, trials: Sequence[TrialOutages], probe: str | None) -> list[Part]:
    parts: dict[tuple[str, int], Part] = {}
    for trial in trials:
        for number, step in enumerate(trial.churns, 1):
            if not step.targets:
                raise InputError(
                    f"{label} has journal format 1, which lacks the targets' outages; run it again"
                )
            name = _service_probe(label, trial, step, probe)
            part = parts.setdefault((repr(trial.factors), number), Part(trial.factors, number, name, []))
            part.stretches.append(WatchedChurn(step, trial.probes[name]))
    if not parts:
        cause = "its campaign has no 'churn' step" if trials else "it has no successful trial"
        raise InputError(
            f"{label} cannot validate a model: {cause}; run one like experiments/two-services.yaml"
        )
    return [parts[key] for key in sorted(parts)]


def _service_probe(label: str, trial: TrialOutages, step: ChurnRecord, wanted: str | None) -> str:
    probes = trial.probes
    if not probes:
        raise InputError(f"{label} has no probe, so no availability was seen; add one under 'collectors'")
    if wanted is not None:
        if wanted not in probes:
            raise InputError(f"--probe {wanted}: {label} has no such probe; {hint(wanted, probes)}")
        return wanted
    spared = [name for name, it in probes.items() if it.target not in step.targets]
    # Churn gives a probe to each target that the campaign leaves without.
    named = [name for name, it in probes.items() if name != f"target {it.target}"]
    if len(likely := spared or named or list(probes)) > 1:
        raise InputError(f"{label} has several probes; name the service's with --probe: {', '.join(likely)}")
    return likely[0]
