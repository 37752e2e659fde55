"""A score in words: its table and its verdict, made from `Score.to_dict()`."""

import math
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

from rstbench.estimate import Estimate
from rstbench.report.summary import Row, Summary

SIGNIFICANT_SIGMAS = 3
_FEWEST_SHOTS = 20

_ROWS = (  # path in the dict, name, meaning
    ("linear_xeb", "linear XEB", "mean of D·p, less 1"),
    ("log_xeb", "log XEB α", "log D + γ − c"),
    ("ideal.log_xeb", "  ideal", "limit for a perfect device"),
    ("controls.ideal", "  ideal control", "simulated perfect shots"),
    ("controls.uniform", "  uniform control", "simulated uniform shots"),
    ("cross_entropy", "cross-entropy c", "mean of −log p"),
    ("mle_fidelity", "likelihood fidelity", "best F in F·p + (1 − F)/D"),
    ("heavy_output", "heavy output", "share of shots above the median p"),
    ("mu", "maximum-entropy μ", "0 for noise, 1 for a perfect device"),
    ("mu_porter_thomas", "Porter-Thomas μ", "the same, if p is Porter-Thomas"),
    ("ideal.collision", "collision", "D Σp², 2 for Porter-Thomas"),
)
_HYPOTHESES = {
    "ideal": "a perfect device",
    "uniform": "uniform noise",
    "maxent": "the ideal distribution raised to the power μ",
    "mixture": "a mixture of ideal shots and white noise",
}


def summarise(score: Mapping[str, Any]) -> Summary:
    """Return the table, verdict and notes. Undefined rows are left to the notes."""
    facts = [_counted(score["qubits"], "qubit"), _counted(score["shots"], "shot")]
    if score["engine"]:
        facts += [f"bit order {score['bit_order']}", f"engine {score['engine']}"]
    rows = [Row("fidelity", _formatted(score["fidelity"]), "0 for noise, 1 for a perfect device")]
    if len(score["patches"]) > 1:
        rows += [
            Row(
                f"  patch {k}",
                _formatted(patch["fidelity"]),
                f"qubits {format_qubits(patch['qubits'])}",
            )
            for k, patch in enumerate(score["patches"])
        ]
    for path, name, meaning in _ROWS:
        group, _, key = path.rpartition(".")
        if (value := (score[group] if group else score)[key]) is not None:
            rows.append(Row(name, _formatted(value), meaning))
    if psi := score["psi"]:
        rows += [
            Row(f"ψ {name}", f"{psi[name]:z,.1f}", "preferred" if name == psi["preferred"] else "")
            for name in _HYPOTHESES
            if psi[name] is not None
        ]
    return Summary(", ".join(facts), rows, score["verdict"], score["notes"])


def verdict(score: Mapping[str, Any]) -> str:
    """Say what the fidelity and the two ψ verdicts mean."""
    if score["fidelity"] is None:
        return "This circuit cannot benchmark a device: its ideal shots look like uniform noise."
    sentences = [_fidelity_verdict(score)]
    if psi := score["psi"]:
        sentences.append(_psi_verdict(psi))
    return " ".join(sentences)


def format_qubits(qubits: Sequence[int]) -> str:
    """Return qubit numbers with runs shortened.

    >>> format_qubits([0, 1, 2, 3, 7, 9, 10])
    '0-3, 7, 9-10'
    """
    groups = groupby(enumerate(sorted(qubits)), key=lambda item: item[1] - item[0])
    runs = ([qubit for _, qubit in run] for _, run in groups)
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def _fidelity_verdict(score: Mapping[str, Any]) -> str:
    fidelity = _estimate(score["fidelity"])
    # A product can be positive although two of its factors are not.
    parts = [_estimate(patch["fidelity"]) for patch in score["patches"] if patch["fidelity"]]
    parts = parts or [fidelity]
    where = " on every patch" if len(parts) > 1 else ""
    somewhere = " on at least one patch" if len(parts) > 1 else ""
    if score["shots"] < _FEWEST_SHOTS:
        meaning = f"Fewer than {_FEWEST_SHOTS} shots are too few to trust that error."
    elif any(part.value > 1.001 + SIGNIFICANT_SIGMAS * part.stderr for part in parts):
        meaning = (
            f"The shots beat a perfect device{somewhere}, so this is not a fidelity: suspect stuck "
            "qubits, post-selection or a circuit that is too shallow."
        )
    elif all(part.value > SIGNIFICANT_SIGMAS * part.stderr for part in parts):
        meaning = f"The shots clearly carry this circuit's signature{where}."
    elif any(part.value < -SIGNIFICANT_SIGMAS * part.stderr for part in parts):
        meaning = (
            f"The shots avoid this circuit's likely bitstrings{somewhere}: check that they belong "
            "to it, and their bit order."
        )
    else:
        meaning = f"The shots cannot be told from noise{somewhere}."
    return f"The fidelity is {fidelity}. {meaning}"


def _psi_verdict(psi: Mapping[str, Any]) -> str:
    two_way = (
        f"Between a perfect device and uniform noise alone, ψ picks {_HYPOTHESES[psi['two_way']]}"
    )
    if psi["ideal"] is not None:
        side = "below" if psi["two_way"] == "uniform" else "above"
        two_way += f", as it does whenever α is {side} 0.577"
    if psi["preferred"] == psi["two_way"]:
        return f"{two_way}, and no fitted hypothesis does better."
    return (
        f"{two_way}. Offered the fitted hypotheses too, it picks {_HYPOTHESES[psi['preferred']]}."
    )


def _estimate(plain: Mapping[str, Any]) -> Estimate:
    return Estimate(plain["value"], math.nan if plain["stderr"] is None else plain["stderr"])


def _formatted(value: Mapping[str, Any] | float | None) -> str:
    if value is None:
        return "undefined"
    return str(_estimate(value)) if isinstance(value, Mapping) else f"{value:#.5g}"


def _counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
