"""Write the example circuits in circuits/ and their simulated shots in data/."""

import json
from collections import Counter
from pathlib import Path

import numpy as np

import rstbench

ROOT = Path(__file__).resolve().parents[1]
SHOTS = 100_000


def simulated_shots(circuit: rstbench.Circuit, fidelities: list[float], seed: int) -> list[str]:
    """Draw shots, qubit 0 first, replacing each equal part of a shot by noise at its own rate."""
    rng = np.random.default_rng(seed)
    p = rstbench.ideal_distribution(circuit, engine="aer")
    bits = rstbench.Samples.from_indices(rng.choice(len(p), SHOTS, p=p), circuit.qubits).bits.copy()
    for part, fidelity in zip(np.hsplit(bits, len(fidelities)), fidelities, strict=True):
        spoiled = rng.random(SHOTS) >= fidelity
        part[spoiled] = rng.integers(2, size=part[spoiled].shape)
    return rstbench.Samples(bits).bitstrings()


def main(root: Path = ROOT) -> None:
    """Write every generated file under `root`."""
    full = rstbench.sycamore_circuit(12, cycles=14, seed=1)
    rstbench.save_circuit(full, root / "circuits/example_n12_m14.qasm")
    counts = Counter(shot[::-1] for shot in simulated_shots(full, [0.4], seed=2))
    text = json.dumps(counts, sort_keys=True, indent=0)
    (root / "data/example_n12_m14_simulated_counts.json").write_text(text + "\n")

    patch = rstbench.sycamore_circuit((4, 3), cycles=14, variant="patch", seed=1)
    rstbench.save_circuit(patch, root / "circuits/example_patch_n12_m14.qsim")
    header = "# Simulated shots, qubit 0 first. Patch fidelities: 0.7 and 0.5."
    lines = [header, *simulated_shots(patch, [0.7, 0.5], seed=3)[:5000]]
    (root / "data/example_patch_n12_m14_simulated_shots.txt").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
