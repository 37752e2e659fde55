"""What a run says in words beside its numbers."""

from collections.abc import Sequence

from rstbench.report.score import format_qubits
from rstbench.runs.result import Run
from rstbench.sampling.decay import Decay

_POOR_FIT = 0.003
_FEW_CIRCUITS = 5


def run_notes(run: Run, decays: Sequence[Decay | str]) -> list[str]:
    """Return the caveats of a run, given each patch's fit or the reason why it has none."""
    if not run.circuits:
        return []
    notes = []
    if doubted := [
        s.name for s in run.circuits if any("bit order" in n for n in _warnings(s.notes))
    ]:
        notes.append(
            f"Warning: the shots of {listed(doubted)} fit better with their bits reversed. Check "
            "their bit order before trusting these numbers."
        )
    if blind := [
        str(depth.cycles) for depth in run.depths if depth.circuits and not depth.fidelity
    ]:
        notes.append(
            f"No fidelity at {', '.join(blind)} cycles: the ideal shots of a patch are uniform in "
            "every circuit. Take more cycles or circuits, or Haar-random one-qubit gates."
        )
    if any(patch.collision is None for score in run.circuits for patch in score.patches):
        notes.append(
            "The tensor engine gives only the shots' probabilities, so each fidelity is a linear "
            "XEB. It is too high at depths that are too shallow for Porter-Thomas."
        )
    notes += _decay_notes(decays)
    if any(0 < depth.circuits < _FEW_CIRCUITS for depth in run.depths):
        notes.append(
            f"With fewer than {_FEW_CIRCUITS} circuits at a depth, the scatter between circuits is "
            "poorly known and the errors may be too small."
        )
    if any(depth.predicted is None for depth in run.depths):
        notes.append("No prediction: the backend gives no errors for these couplers and readouts.")
    if len(run.circuits) == 1:
        notes.append("No cross_check: it needs two circuits.")
    if len(run.patches) > 1:
        notes.append(
            f"The {len(run.patches)} patches ran at once. The fidelity is the product of theirs, "
            "and leaves out the couplers between them."
        )
    return notes


def listed(names: Sequence[str], most: int = 3) -> str:
    """Return the first few names, and the number of the rest."""
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def _warnings(notes: Sequence[str]) -> list[str]:
    return [note for note in notes if note.startswith("Warning")]


def _decay_notes(decays: Sequence[Decay | str]) -> list[str]:
    def where(numbers: Sequence[int]) -> str:
        if len(decays) == 1:
            return ""
        return f" for patch{'es' if len(numbers) > 1 else ''} {format_qubits(numbers)}"

    notes = []
    for reason in dict.fromkeys(decay for decay in decays if isinstance(decay, str)):
        numbers = [k for k, decay in enumerate(decays) if decay == reason]
        whole = ", and so none for the whole" if len(decays) > 1 else ""
        notes.append(f"No error_per_cycle{where(numbers)}{whole}: {reason}.")
    chances = {k: decay.p_value for k, decay in enumerate(decays) if isinstance(decay, Decay)}
    if poor := [k for k, p in chances.items() if p is not None and p < _POOR_FIT / len(decays)]:
        notes.append(
            f"One exponential fits poorly{where(poor)}, and the error bar is widened to match. "
            "Shallow circuits score high, so try deeper ones."
        )
    return notes
