"""Time and check the tensor engine on Google's circuits.

`tensor.py 30`, `36`, `40` or `43` runs one case, and no argument runs those four. `24` is a quick
trial of the checks. Each timed run has a new process, whose peak memory Linux reports.
"""

import math
import multiprocessing
import re
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from common import report, sycamore_data, timed

import rstbench
from rstbench.circuits.patches import split_into_patches

BITSTRINGS = {24: 1_000, 36: 10_000, 40: 1_000, 43: 100}
CHECKED = 3


def in_new_process(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """Return what a function gives in a process of its own, and that process's peak in GiB."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(with_peak, work, *arguments).result()


def with_peak(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """Call a function, and add the peak memory. `getrusage` would count the parent's too."""
    result = work(*arguments)
    (kib,) = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return result, int(kib) / 2**20


def compile_kernels() -> None:
    """Fill Numba's cache for both precisions, as the first use after an installation does."""
    from rstbench.engines.tensor import plan_contraction

    circuit = rstbench.sycamore_circuit(4, cycles=2, seed=0)
    bits = np.zeros((1, 4), np.uint8)
    double = plan_contraction(circuit, bits, max_memory=1 << 30)
    single = plan_contraction(circuit, bits, max_memory=double.memory - 1)
    assert (double.dtype, single.dtype) == (np.float64, np.float32)
    assert np.allclose(double.probabilities(), single.probabilities(), atol=1e-5)


def googles_30_qubits() -> tuple[Path, rstbench.Samples, np.ndarray]:
    """Return the circuit, 10,000 real shots, and the probabilities that Google gave for them."""
    data = sycamore_data()
    ideal = rstbench.load_ideal(data / "amplitudes_n30_m14_s0_e0_pEFGH_10000.txt")
    return data / "circuit_n30_m14_s0_e0_pEFGH.qsim", *ideal


def simulate_30_qubits(engine: str, max_memory: str | None) -> tuple[float, np.ndarray]:
    """Return the time, imports and search included, and the probabilities."""
    circuit, samples, _ = googles_30_qubits()
    options = {"bit_order": "q0-first", "engine": engine, "max_memory": max_memory}
    seconds, found = timed(lambda: rstbench.shot_probabilities(circuit, samples, **options))
    return seconds, found.probabilities


def at_30_qubits() -> bool:
    """Race qsim to Google's probabilities, in a quarter of its memory."""
    circuit, samples, googles = googles_30_qubits()
    estimate = rstbench.estimate_cost(
        circuit, samples, bit_order="q0-first", engine="tensor", max_memory="2G"
    )
    (ours, p), peak = in_new_process(simulate_30_qubits, "tensor", "2G")
    (qsims, _), qsims_peak = in_new_process(simulate_30_qubits, "qsim", None)
    gap = np.abs(p - googles).max() * 2**30
    rival = f"qsim's {qsims:.0f} s in {qsims_peak:.1f} GiB"
    return all(
        [
            report("30 qubits, 10,000 shots", f"{ours:.0f} s", target=rival, met=ours < qsims),
            report("peak memory", f"{peak:.2f} GiB", target="2 GiB", met=peak <= 2),
            report("D·p less Google's", f"{gap:.1e}", target="5e-3", met=gap <= 5e-3),
            report_estimate(estimate.seconds, ours),
        ]
    )


def contract(path: Path, bits: np.ndarray) -> tuple[float, float, float, np.ndarray]:
    """Return the seconds of the search, of the contraction and of its estimate, and p."""
    from rstbench.engines.tensor import plan_contraction

    (patch,) = split_into_patches(rstbench.load_circuit(path))
    searching, plan = timed(lambda: plan_contraction(patch.circuit, bits, max_memory=15 << 30))
    print(f"after {searching:.0f} s of search: {plan}", flush=True)
    contracting, p = timed(plan.probabilities)
    return searching, contracting, plan.seconds, p


def by_quimb(path: Path, bits: np.ndarray) -> np.ndarray:
    """Return a few probabilities from quimb's own reading of the file, along cotengra's tree."""
    import cotengra
    import quimb.tensor

    state = quimb.tensor.Circuit.from_qsim_file(str(path), gate_contract=False).psi
    networks = [
        state.isel({state.site_ind(k): bit for k, bit in enumerate(row)}).rank_simplify(())
        for row in bits.tolist()
    ]
    greedy = cotengra.RandomGreedyOptimizer(max_repeats=1024, seed=0, parallel=False)
    tree = networks[0].contraction_tree(greedy, output_inds=())
    tree.simulated_anneal_(
        tstart=1, tsteps=40, numiter=40, minimize="combo", target_size=2**24, seed=0
    )
    print(f"cotengra: {tree.contraction_cost():.1e} multiply-adds for each amplitude", flush=True)
    assert all(network.get_equation(()) == networks[0].get_equation(()) for network in networks)
    amplitudes = [tree.contract([a.astype(np.complex64) for a in n.arrays]) for n in networks]
    return np.abs(np.array(amplitudes, dtype=complex)) ** 2


def at_width(qubits: int) -> bool:
    """Contract for uniform bitstrings, whose D·p must average 1."""
    path = sycamore_data() / f"circuits/circuit_n{qubits}_m14_s0_e0_pEFGH.qsim"
    count = BITSTRINGS[qubits]
    bits = np.random.default_rng(qubits).integers(2, size=(count, qubits), dtype=np.uint8)
    (searching, contracting, estimate, p), peak = in_new_process(contract, path, bits)
    seconds, scaled = searching + contracting, p * 2.0**qubits
    mean, stderr = scaled.mean(), scaled.std(ddof=1) / math.sqrt(count)
    title = f"{qubits} qubits, {count:,} bitstrings"
    outcomes = [
        report(title, f"{seconds:.0f} s", target="1200 s", met=seconds <= 1200),
        report("peak memory", f"{peak:.2f} GiB", target="16 GiB", met=peak <= 16),
        report_estimate(estimate, contracting),
        report(
            "mean D·p", f"{mean:.3f} ± {stderr:.3f}", target="1", met=abs(mean - 1) < 3 * stderr
        ),
    ]
    checking, (quimbs, _) = timed(lambda: in_new_process(by_quimb, path, bits[:CHECKED]))
    gap = np.abs(scaled[:CHECKED] - quimbs * 2.0**qubits).max()
    title = f"D·p less quimb's, for {CHECKED} bitstrings that took it {checking:.0f} s"
    return report(title, f"{gap:.1e}", target="1e-3", met=gap <= 1e-3) and all(outcomes)


def report_estimate(estimate: float, taken: float) -> bool:
    """Judge an estimate of time."""
    figure = f"{estimate:.1f} s for {taken:.1f} s"
    return report("estimate", figure, target="a factor of 3", met=1 / 3 < estimate / taken < 3)


if __name__ == "__main__":
    cases = [int(case) for case in sys.argv[1:]] or [30, 36, 40, 43]
    if unknown := set(cases) - {30, *BITSTRINGS}:
        sys.exit(f"There is no case {unknown.pop()}.\n{__doc__}")
    in_new_process(compile_kernels)
    outcomes = [at_30_qubits() if case == 30 else at_width(case) for case in cases]
    sys.exit(not all(outcomes))
