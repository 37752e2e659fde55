"""Time `rstbench score` on Google's 12-qubit run, from starting Python to its exit."""

import statistics
import subprocess
import sys

from common import report, sycamore_data, timed


def main() -> bool:
    """Return whether the target is met."""
    data = sycamore_data()
    files = [data / "circuit_n12_m14_s0_e0_pEFGH.qsim", data / "counts_n12_m14_s0_e0_pEFGH.json"]
    command = [sys.executable, "-m", "rstbench", "score", *files]
    times = [
        timed(lambda: subprocess.run(command, check=True, capture_output=True))[0] for _ in range(7)
    ]
    figure = f"median {statistics.median(times):.2f} s, slowest {max(times):.2f} s"
    return report("12 qubits, 500,000 shots", figure, target="2 s", met=max(times) <= 2)


if __name__ == "__main__":
    sys.exit(not main())
