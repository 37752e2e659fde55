"""Deciding between the two directions in which a bitstring can be read."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, stdtrit

from rstbench.errors import BitOrderError
from rstbench.estimate import Estimate, Floats, Integers, sample_mean
from rstbench.sampling.samples import BIT_ORDERS, Q0_FIRST, Q0_LAST
from rstbench.sampling.spectrum import JointSpectrum

_SIGMAS = 5
# Fewer shots can all favour one order by chance, more often than a 5σ event happens.
_FEWEST_SHOTS = 21
_MEANINGS = {Q0_FIRST: "qubit 0 is the leftmost bit", Q0_LAST: "qubit 0 is the rightmost bit"}


class Decision(NamedTuple):
    """The bit order to use, and what the user should know about it."""

    order: str
    notes: tuple[str, ...] = ()


def decide_bit_order(
    readings: Mapping[str, Sequence[Floats]],
    counts: Integers,
    spectrum: JointSpectrum,
    *,
    stated: str | None,
) -> Decision:
    """Obey a stated order, or take the one whose D·p is higher by 5σ on paired differences.

    With patches, D·p is summed over them: their product would be ruled by a few shots.

    Args:
        readings: For each possible order, the p of every bitstring in every patch.
        counts: How often each bitstring was seen.
        spectrum: The ideal distribution.
        stated: The order that the user or the source gave, if any.

    Raises:
        BitOrderError: If no order is stated, and neither wins although the choice matters.
    """
    if len(readings) == 1:
        (order,) = readings
        reason = "only then are the classical bits that the circuit never writes all 0"
        return Decision(order, () if stated else (_found(order, reason),))
    if _equivalent(readings, counts, spectrum):
        note = "Both bit orders give these shots the same probabilities, so the choice is free."
        return Decision(stated) if stated else Decision(Q0_FIRST, (note,))

    first, last = (_linear_xeb_terms(readings[order], spectrum) for order in BIT_ORDERS)
    lead = sample_mean(first - last, counts)
    better = Q0_FIRST if lead.value > 0 else Q0_LAST
    decisive = abs(lead.value) > _threshold(int(counts.sum())) * lead.stderr
    if stated and decisive and better != stated:
        warning = (
            f"Warning: the bit order is stated as {stated}, but {better} fits better "
            f"{_margin(lead)}. Check the bit order before trusting these numbers."
        )
        return Decision(stated, (warning,))
    if stated:
        return Decision(stated)
    if decisive:
        return Decision(better, (_found(better, f"it beats the other order {_margin(lead)}"),))
    raise BitOrderError(
        f"the shots do not reveal their bit order: linear XEB is {sample_mean(first, counts)} as "
        f"{Q0_FIRST} and {sample_mean(last, counts)} as {Q0_LAST}, and neither wins by {_SIGMAS}σ. "
        f"Pass --bit-order (bit_order= in Python): {Q0_LAST} for Qiskit, {Q0_FIRST} for Cirq and "
        "Google's data. If you expected a clear signal, check that the shots belong to this circuit"
    )


def _equivalent(
    readings: Mapping[str, Sequence[Floats]], counts: Integers, spectrum: JointSpectrum
) -> bool:
    pairs = zip(readings[Q0_FIRST], readings[Q0_LAST], spectrum.patches, strict=True)
    return all(
        not counts[np.abs(first - last) > patch.resolution * last].any()
        for first, last, patch in pairs
    )


def _linear_xeb_terms(reading: Sequence[Floats], spectrum: JointSpectrum) -> Floats:
    """Return Dp − 1 for each bitstring, averaged over the patches."""
    total = sum(p * 2.0**patch.qubits for p, patch in zip(reading, spectrum.patches, strict=True))
    return np.asarray(total / len(reading) - 1)


def _threshold(shots: int) -> float:
    """Return the multiple of σ that is as rare as 5σ, when σ is itself estimated from few shots."""
    return float(-stdtrit(shots - 1, ndtr(-_SIGMAS))) if shots >= _FEWEST_SHOTS else math.inf


def _margin(lead: Estimate) -> str:
    if lead.stderr < 1e-9 * abs(lead.value):
        return "on every shot"
    return f"by {abs(lead.value) / lead.stderr:.0f}σ"


def _found(order: str, reason: str) -> str:
    return f"The bit order was found to be {order} ({_MEANINGS[order]}): {reason}."
