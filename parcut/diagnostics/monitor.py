"""Watches a run, and speaks once of each thing that is wrong with it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from parcut.diagnostics.checks.blow_up import Climb, blow_up, ignition, may_blow_up
from parcut.diagnostics.checks.corners import jumping_corner
from parcut.diagnostics.checks.instability import instability
from parcut.diagnostics.checks.rounding import Rounding
from parcut.diagnostics.checks.symptoms import Symptoms, lasting_clip, rising_energy
from parcut.diagnostics.indicators.accuracy import LIMIT, Accuracy, Estimates, Verdict
from parcut.diagnostics.indicators.local_errors import LocalErrors
from parcut.diagnostics.indicators.roughness import Peak, Roughness
from parcut.diagnostics.indicators.stated_error import DOUBTFUL
from parcut.diagnostics.preflight.transport import peclet_number
from parcut.diagnostics.preflight.warnings import about_data
from parcut.diagnostics.remedies import (
    corner_warning,
    mesh_aside,
    passing_warning,
    space_warning,
    time_warning,
)
from parcut.diagnostics.step import Step
from parcut.equations.statistics import StepStatistics
from parcut.equations.system import System
from parcut.space.grid.vector import Vector

EXPLAINS = {
    "blow-up": ("stability", "time", "space", "clip", "energy"),
    "stability": ("blow-up", "time", "space", "clip"),
    "time": ("energy",),
}
"""After the first kind of warning, the others would only describe its effects."""


@dataclass
class Memory:
    """All that a resume needs."""

    symptoms: Symptoms
    estimates: Estimates
    climbs: list[Climb]

    @classmethod
    def at(cls, time: float, fields: int) -> "Memory":
        return cls(Symptoms(), Estimates.at(time, fields), [Climb() for _ in range(fields)])


class Monitor:
    """It adds no reduction: the roughness rides on the step's."""

    def __init__(self, system: System, engine: str, memory: Memory, level: StepStatistics) -> None:
        case, rest = system.case, system.model.rest
        self._system, self.memory = system, memory
        self._local = LocalErrors(system, rest)
        self._accuracy = Accuracy(system, memory.estimates, self._local)
        self._roughness = [Roughness(each, system.mesh) for each in system.model.equations]
        self._rounding = Rounding(case, engine, rest) if rest else None
        self._may_blow_up, self._flows = may_blow_up(system, level), system.model.is_gradient_flow
        self.is_due, self.errors = self._accuracy.is_due, self._accuracy.errors

    @property
    def indicators(self) -> dict[str, float]:
        return dict(self.memory.estimates.indicators)

    def begin(self, level: StepStatistics) -> list[str]:
        """The warnings about the case's formulas. Collective."""
        share, warnings = self._system.mesh.team.on_root(about_data, self._system.model)
        self.memory.estimates.indicators["space"] = self.memory.estimates.missed = share
        self.memory.symptoms.first_energy = self.memory.symptoms.least_energy = level.energy
        self.memory.symptoms.said += ["data"] * bool(warnings)
        return warnings

    def watch_afresh(self) -> None:
        """For other steps, which may be unstable in their turn. The errors made so far remain."""
        lasting = ("time", "space", "data", "rounding")
        said = [kind for kind in self.memory.symptoms.said if kind in lasting]
        self.memory.symptoms = Symptoms(said=said)

    def look(self, u: Vector) -> list[float]:
        """The rank's share of the maxima that ``review`` needs of a measured step. Collective."""
        parts = zip(self._roughness, self._system.components, strict=True)
        return [roughness(u.array[part.members]).packed() for roughness, part in parts]

    def review(self, step: Step, maxima: Sequence[float]) -> list[str]:
        """The new warnings. ``maxima`` are empty unless the step was measured."""
        said, warnings = self.memory.symptoms.said, []
        for kind, text in self._findings(step, list(map(Peak.unpacked, maxima))):
            if text and kind not in said:
                said += [kind, *(other for other in EXPLAINS.get(kind, ()) if other not in said)]
                warnings.append(text)
        return warnings

    def _findings(self, step: Step, peaks: Sequence[Peak]) -> Iterator[tuple[str, str | None]]:
        system, seen, rounding = self._system, self.memory.symptoms, self._rounding
        verdicts = self._accuracy.add(step, peaks) if peaks else []
        self._accuracy.notice(step)
        if "stability" not in seen.said:
            yield "stability", instability(system, seen, step)
            if seen.log_growth > 0.5:
                self._accuracy.hasten()
        if self._may_blow_up and system.case.time.tolerance:
            yield "blow-up", ignition(system, step)
        elif self._may_blow_up:
            yield "blow-up", blow_up(system, self.memory.climbs, step)
        if rounding and rounding.threatens and rounding.is_stirring(step):
            yield "rounding", rounding.warning
        for verdict in verdicts:
            if verdict.figure > LIMIT and verdict.kind not in seen.said:
                yield verdict.kind, self._explained(verdict, step, peaks[verdict.field])
        yield "clip", lasting_clip(system, seen, step, self.memory.estimates.indicators)
        if self._flows:
            yield "energy", rising_energy(system, seen, step)
        if step.final and not seen.said:
            yield from self._doubts(step)

    def _doubts(self, step: Step) -> Iterator[tuple[str, str]]:
        """About the field with the largest stated error."""
        errors, case = self.errors(step.level), self._system.case
        share, n = max(((e.time + e.space) / e.extent, n) for n, e in enumerate(errors))
        if share > DOUBTFUL and errors[n].time > errors[n].space:
            yield "time", time_warning(case, step, n, share, self._local.damping(step, n))
        elif share > DOUBTFUL:
            yield "space", passing_warning(case, n, share)

    def _explained(self, verdict: Verdict, step: Step, peak: Peak) -> str | None:
        figure, n, case = verdict.figure / verdict.weight, verdict.field, self._system.case
        if verdict.kind == "time":
            text = time_warning(case, step, n, figure, self._local.damping(step, n))
            # Shorter steps alone would leave an error that is too small for its own warning.
            space = self.memory.estimates.indicators["space"]
            return text + (mesh_aside(case, space) if LIMIT / 4 < space <= LIMIT else "")
        if corner := jumping_corner(self._system.model, n, peak.node, step.level.time):
            return corner_warning(case, n, corner)
        place, front = self._system.mesh.describe(peak.node), self._local.fading(step, n) is None
        if not front and "data" in self.memory.symptoms.said:
            return None
        return space_warning(
            case, step, n, figure, place, front, peclet_number(self._system.model, n)
        )
