"""What a score says in words beside its numbers."""

import math
from collections.abc import Callable, Sequence

from rstbench.errors import UndefinedError
from rstbench.estimate import Estimate
from rstbench.report.score import SIGNIFICANT_SIGMAS, format_qubits
from rstbench.sampling.score import PatchScore, Score

# How far D Σp² may be from 2 before linear XEB is off by more than this share.
_COLLISION_TOLERANCE = 0.2


class Gaps:
    """The statistics that are undefined, grouped by the reason."""

    def __init__(self) -> None:
        self._names: dict[str, list[str]] = {}

    def add(self, reason: str, *names: str) -> None:
        """Record that these statistics are undefined."""
        self._names.setdefault(reason, []).extend(names)

    def attempt(self, name: str, statistic: Callable[[], Estimate]) -> Estimate | None:
        """Return a statistic, or record why it is undefined."""
        try:
            return statistic()
        except UndefinedError as error:
            self.add(str(error), name)
            return None

    def notes(self) -> list[str]:
        """Return a sentence for each reason."""
        return [f"No {', '.join(names)}: {reason}." for reason, names in self._names.items()]


def caveats(score: Score) -> list[str]:
    """Return what a reader must know to interpret the numbers of a score."""
    notes = _patch_caveats(score.patches) if len(score.patches) > 1 else []
    collision = score.ideal.collision
    if collision is not None and abs(collision - 2) > _COLLISION_TOLERANCE:
        notes.append(
            f"The collision D Σp² is {collision:.4g}, where Porter-Thomas gives 2, so linear_xeb "
            "and log_xeb are not fidelities here and mu_porter_thomas is not mu."
        )
    if collision is not None and score.fidelity and len(score.patches) == 1:
        chance = 1 / math.sqrt(2.0**score.qubits * (collision - 1))
        if score.fidelity.stderr < abs(score.fidelity.value) / SIGNIFICANT_SIGMAS < chance:
            notes.append(
                f"However many there are, the shots of an unrelated random circuit would score "
                f"0 ± {chance:.2g} by chance overlap. Run several circuits to rule that out."
            )
    if score.shots == 1:
        notes.append("A single shot gives no standard error.")
    return notes


def _patch_caveats(patches: Sequence[PatchScore]) -> list[str]:
    blind = [qubit for patch in patches if not patch.fidelity for qubit in patch.qubits]
    scored = [patch.fidelity for patch in patches if patch.fidelity]
    if not scored:
        return []
    notes = [
        f"The circuit has {len(patches)} unconnected patches, and fidelity is the product of "
        "theirs. The other statistics treat the register as a whole, so mle_fidelity is too "
        "high if the patches fail independently."
    ]
    if blind:
        notes.append(
            f"The ideal distribution is uniform on qubits {format_qubits(blind)}. They have no "
            "fidelity, and errors on them do not lower the product."
        )
    if any(fidelity.value < 0 for fidelity in scored):
        notes.append("A patch scores below zero, so read the patches and not their product.")
    return notes
