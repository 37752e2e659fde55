"""The density of states: beside pybinding, at ten million sites, and the paper's six panels.

Name the parts to run (scaling, peer, batch, panels, paper), or none for all of them.
"""

import os
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from multiprocessing import get_context
from typing import Any

import numpy as np
from common import report, timed

from rstbench.physics import density_of_states, lattice

MOMENTS = 2030
# Gives that many moments for a spectrum from -3 to 3.
RESOLUTION = 0.008942
# The paper leaves W open; 10,000 samples are its finest resolution.
PANELS = {
    "chain": (partial(lattice, "chain", 10**6), 1000),
    "square": (partial(lattice, "square", 1000), 1000),
    "graphene": (partial(lattice, "graphene", 710), 1000),
    "kagome": (partial(lattice, "kagome", 600), 1000),
    "Anderson, W = 2": (partial(lattice, "square", 1000, disorder=2, seed=1), 1000),
    "sinusoidal, k = 2": (partial(lattice, "square", 1000, sinusoidal=2), 1000),
    "sinusoidal, k = 500": (partial(lattice, "square", 1000, sinusoidal=500), 1000),
    "sinusoidal, k = 500, N = 10,000": (partial(lattice, "square", 1000, sinusoidal=500), 10_000),
}


def best(work: Any, repeats: int = 2) -> float:
    """Return the shortest of some timings."""
    return min(timed(work)[0] for _ in range(repeats))


def ours(hamiltonian: Any, *, states: int = 1) -> None:
    """Compute the whole curve, with its checks and error bars, from `MOMENTS` moments."""
    result = density_of_states(hamiltonian, resolution=RESOLUTION, states=states, seed=1)
    assert result.parameters["moments"] == MOMENTS
    assert abs(result.integral - 1) < 1e-8


def pybinding_job() -> tuple[Any, Any]:
    """Return pybinding's matrix of million-site graphene, and its DOS as a function to time."""
    import pybinding as pb
    from pybinding.repository import graphene

    model = pb.Model(graphene.monolayer(t=1.0), pb.primitive(710, 710))
    energies = np.linspace(-2.99, 2.99, 2700)

    def theirs(states: int = 1) -> None:
        kpm = pb.kpm(model, energy_range=(-3, 3), silent=True)
        # It rounds the number of moments up to 4k + 2, and reports it to three digits.
        kpm.calc_dos(energies, np.pi * kpm.scaling_factors[0] / (MOMENTS - 2), num_random=states)
        assert f"{MOMENTS / 1000:.3g}k moments" in kpm.report(), kpm.report()

    return model.hamiltonian, theirs


def batch() -> bool:
    """Time eight states, which pybinding takes through the matrix together."""
    _, theirs = pybinding_job()
    sheet = lattice("graphene", 710, periodic=False)
    seconds = best(partial(theirs, 8), 1), best(partial(ours, sheet, states=8), 1)
    print("8 states: pybinding {:.1f} s, rstbench {:.1f} s".format(*seconds))
    return True


def peer() -> bool:
    """Time one state beside pybinding, whose model is built before the clock starts."""
    matrix, theirs = pybinding_job()
    sheet = lattice("graphene", 710, periodic=False)
    uneven = replace(sheet, weights=np.random.default_rng(1).uniform(0.999, 1, len(sheet.bonds)))
    reference = best(theirs)
    print(f"{sheet.sites:,} sites, {MOMENTS} moments; rstbench in float64")
    print(f"pybinding, in {matrix.dtype}: {reference:.2f} s")
    met = True
    for name, hamiltonian in (("our lattice", sheet), ("pybinding's matrix", matrix)):
        seconds = best(partial(ours, hamiltonian))
        figure = f"{seconds:.2f} s, {reference / seconds:.1f} times as fast"
        met &= report(name, figure, target="1.5 times", met=reference / seconds >= 1.5)
    print(f"unequal bonds, so that no row repeats: {best(partial(ours, uneven)):.2f} s")
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        print(f"our lattice on one thread: {fresh.submit(on_one_thread).result():.2f} s")
    return met


def on_one_thread() -> float:
    """Return the seconds for the same job without threads."""
    os.environ["OMP_NUM_THREADS"] = "1"
    return best(partial(ours, lattice("graphene", 710, periodic=False)))


def whole_job(cells: int) -> tuple[float, float]:
    """Return the seconds, with the lattice's construction, and this process's peak GiB."""
    seconds = best(lambda: ours(lattice("graphene", cells)))
    unit = 1 if sys.platform == "darwin" else 1024
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 2**30


def scaling() -> bool:
    """Compare one million sites with ten million, each in a fresh process."""
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        (small, _), (large, peak) = fresh.map(whole_job, (710, 2245))
    figure = f"{large:.1f} s, {large / small:.1f} times the {small:.2f} s of a million"
    fast = report("10,080,050 sites", figure, target="about 10 times", met=large / small < 13)
    return report("their peak memory", f"{peak:.2f} GiB", target="2 GiB", met=peak < 2) and fast


def panels(*, as_in_paper: bool = False) -> bool:
    """Time each curve of the paper's two figures, at the resolution that its N and τ give."""
    met = True
    for name, (build, samples) in PANELS.items():
        building, sheet = timed(build)
        time_step = 0.8 * np.pi / abs(sheet.hamiltonian()).sum(axis=0).max()
        options: dict[str, Any] = {"resolution": 6 / (samples * time_step)}
        if as_in_paper:
            options = {
                "method": "trotter",
                "time_step": time_step,
                "samples": samples,
                "substeps": 5,
            }
        seconds, result = timed(partial(density_of_states, sheet, seed=1, **options))
        seconds += building
        figure = f"{seconds:.1f} s, integral {result.integral:.8f}"
        if as_in_paper and samples > 1000:  # ten times the work; this is what chebyshev is for
            print(f"{name}, trotter: {figure}", flush=True)
            continue
        met &= report(f"{name}, {result.method}", figure, target="30 s", met=seconds < 30)
    return met


def main() -> None:
    """Run the parts, and exit with 1 if a target is missed."""
    # Memory comes first: on Linux, a new process starts with its parent's peak.
    parts = {
        "scaling": scaling,
        "peer": peer,
        "batch": batch,
        "panels": panels,
        "paper": partial(panels, as_in_paper=True),
    }
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"No part {unknown.pop()!r}; choose among {', '.join(parts)}.")
    if find_spec("pybinding") is None:
        print("Skipped the peer: pip install pybinding-dev")
        del parts["peer"], parts["batch"]
    for method in ("chebyshev", "trotter"):  # compiles the kernels, or loads them
        density_of_states(lattice("square", 4), resolution=1, method=method)
    outcomes = [part() for name, part in parts.items() if name in (sys.argv[1:] or parts)]
    sys.exit(not all(outcomes))


if __name__ == "__main__":
    main()
