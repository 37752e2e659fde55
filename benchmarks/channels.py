"""Time `average_fidelity`, with all its checks, beside Qiskit and on 16 operators of 10 qubits."""

import argparse
import sys
from collections.abc import Callable
from functools import partial

import numpy as np
from common import report, timed
from qiskit import quantum_info as info
from scipy.stats import unitary_group

from rstbench.channels import average_fidelity, channel_fidelity

OPERATORS = 16


def best_of(repeats: int, work: Callable[[], float]) -> tuple[float, float]:
    """Return the shortest time of some calls, and the result."""
    return min(timed(work) for _ in range(repeats))


def with_phase_noise(gate: np.ndarray) -> list[np.ndarray]:
    """Return the operators of a gate that is followed by one of 16 sets of random phases."""
    phases = np.exp(0.2j * np.random.default_rng(1).normal(size=(OPERATORS, len(gate), 1)))
    return [phase / OPERATORS**0.5 * gate for phase in phases]


def beside_qiskit(most_qubits: int) -> bool:
    """Print both times for a trace-preserving map, as Kraus operators and as a Choi matrix."""
    print("qubits form   rstbench/s   Qiskit/s  difference")
    worst = 0.0
    for qubits in range(1, most_qubits + 1):
        target = info.Operator(unitary_group.rvs(2**qubits, random_state=1))
        kraus = info.Kraus(with_phase_noise(target.data))
        for channel in (kraus, info.Choi(kraus))[: 1 + (qubits <= 5)]:
            ours, value = best_of(3, partial(average_fidelity, channel, target))
            peer = partial(info.average_gate_fidelity, channel, target)
            theirs, their_value = best_of(3 if qubits < 5 else 1, peer)
            worst = max(worst, difference := abs(value - their_value))
            form = type(channel).__name__
            print(f"{qubits:6} {form:6} {ours:10.5f} {theirs:10.5f} {difference:11.1e}", flush=True)
    return report("Difference from Qiskit", f"{worst:.1e}", target="1e-12", met=worst < 1e-12)


def ten_qubits() -> bool:
    """Time maps whose check for a gain in trace takes each of its routes."""
    size = 2**10
    target, rotation = unitary_group.rvs(size, size=2, random_state=1)

    def rotated(survivals: np.ndarray) -> np.ndarray:
        return target @ (rotation * survivals**0.5) @ rotation.conj().T

    gates = {
        "trace-preserving": target,
        "each basis state loses 0 to 10 %": target * np.linspace(0.9, 1, size) ** 0.5,
        "one random state loses 10 %": rotated(np.r_[0.9, np.ones(size - 1)]),
        "random states lose 10 to 20 %": rotated(np.linspace(0.8, 0.9, size)),
        "random states lose 0 to 10 %": rotated(np.linspace(0.9, 1, size)),
        "half of them do, half lose nothing": rotated(np.linspace(0.9, 1.1, size).clip(max=1)),
    }
    met = []
    for name, gate in gates.items():
        kraus = with_phase_noise(gate)
        alone, _ = best_of(2, partial(average_fidelity, kraus))
        against, _ = best_of(2, partial(average_fidelity, kraus, target))
        whole, _ = timed(partial(channel_fidelity, kraus, target))
        figure = f"{alone:.2f} s, with a target {against:.2f} s; channel_fidelity {whole:.2f} s"
        met.append(
            report(name, figure, target="1 s for the first two", met=max(alone, against) < 1)
        )
    return all(met)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--qiskit-qubits", type=int, default=5, help="6 takes about a minute")
    # Qiskit's large superoperators go last, so as not to disturb the other times.
    results = [ten_qubits(), beside_qiskit(parser.parse_args().qiskit_qubits)]
    sys.exit(not all(results))
