"""Scoring a run: joins the formats, the engines and the statistics."""

from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rstbench.circuits.circuit import Circuit
from rstbench.circuits.patches import Patch, split_into_patches
from rstbench.engines.choice import choose_engine
from rstbench.engines.engine import Engine, Probabilities
from rstbench.errors import InputError, check_choice
from rstbench.estimate import Floats, Seed
from rstbench.formats import load_circuit, load_samples
from rstbench.resources import memory_limit, progress, require_memory
from rstbench.sampling.alignment import Columns, align
from rstbench.sampling.analysis import analyse, analyse_given, product_over_patches
from rstbench.sampling.bit_order import decide_bit_order
from rstbench.sampling.checks import checked_probabilities
from rstbench.sampling.samples import BIT_ORDERS, Samples, pack
from rstbench.sampling.score import Score
from rstbench.sampling.spectrum import JointSpectrum, Spectrum
from rstbench.storage import naming

BIT_ORDER_CHOICES = ("auto", *BIT_ORDERS)


def score(
    circuit: Any,
    samples: Any,
    *,
    bit_order: str = "auto",
    engine: str = "auto",
    max_memory: int | str | None = None,
    seed: Seed = 0,
) -> Score:
    """Score a device's shots against the circuit that it ran.

    >>> from rstbench import sycamore_circuit
    >>> circuit = sycamore_circuit(10, cycles=12, seed=1)
    >>> p = ideal_distribution(circuit)
    >>> simulated = np.random.default_rng(1).choice(1024, 20_000, p=0.6 * p + 0.4 / 1024)
    >>> print(score(circuit, Samples.from_indices(simulated, 10)).fidelity)
    0.6005 ± 0.0099

    Args:
        circuit: Our own, Qiskit's or Cirq's circuit, or a path: see `load_circuit`.
        samples: Counts, bitstrings, a Qiskit or Cirq result, or a path: see `load_samples`.
        bit_order: "q0-first" if classical bit 0 is leftmost, "q0-last" if it is rightmost. "auto"
            uses the order that `samples` states, or else the one that fits better by 5σ.
        engine: "aer", "cirq", "qsim", or "auto" for the fastest that fits in memory.
        max_memory: A limit in bytes, or like "8G". What the machine has left always applies.
        seed: For the simulated shots of the two controls. Nothing else is random.

    Raises:
        BitOrderError: If the bit order is neither stated nor clear from the shots.
        TooLargeError: If the simulation would not fit in memory.
        InputError: For any other fault of the input. All three are ValueErrors.
    """
    neutral, shots = load_circuit(circuit), load_samples(samples).merged()
    run = _simulate(neutral, shots, samples, bit_order, engine, max_memory)
    result = analyse(run.patches, run.probabilities, shots.counts, run.spectrum, seed=seed)
    notes = (*run.notes, *result.notes)
    return replace(result, bit_order=run.bit_order, engine=run.engine, notes=notes)


def score_ideal(samples: Any, probabilities: ArrayLike) -> Score:
    """Score shots whose ideal probabilities were computed elsewhere.

    The fidelity is then the linear XEB, which assumes Porter-Thomas, and statistics that need the
    whole distribution are None.

    >>> print(score_ideal({"00": 30, "11": 70}, [0.5, 0.25]).linear_xeb)
    0.300 ± 0.046

    Args:
        samples: Whatever `load_samples` takes. Its width sets D; its bit order does not matter.
        probabilities: The ideal p of each bitstring, in the order of `samples`.
    """
    given = checked_probabilities(probabilities).astype(np.float64)
    return analyse_given(load_samples(samples), given)


@dataclass(frozen=True, eq=False)
class ShotProbabilities:
    """The ideal probability of each bitstring of some shots.

    Attributes:
        samples: The shots in their own order and direction, less any never-written bits.
        probabilities: p for each row of `samples`.
        engine: What computed p.
        notes: What was decided about the bit order, which `samples.bit_order` holds.
    """

    samples: Samples
    probabilities: Floats
    engine: str
    notes: tuple[str, ...]


def shot_probabilities(
    circuit: Any,
    samples: Any,
    *,
    bit_order: str = "auto",
    engine: str = "auto",
    max_memory: int | str | None = None,
) -> ShotProbabilities:
    """Return the ideal probability of each bitstring. Arguments and errors are those of `score`.

    >>> from rstbench import Gate
    >>> flip_qubit_0 = Circuit(2, (Gate.named("x", [0]),))
    >>> shot_probabilities(flip_qubit_0, ["01", "10"], bit_order="q0-last").probabilities
    array([1., 0.])
    """
    neutral, shots = load_circuit(circuit), load_samples(samples)
    run = _simulate(neutral, shots, samples, bit_order, engine, max_memory)
    if (probabilities := product_over_patches(run.probabilities)) is None:
        raise InputError("p is too small for double precision; `score` still rates the patches")
    written = shots.bits[:, sorted(run.columns.values())]
    return ShotProbabilities(
        Samples(written, shots.counts, bit_order=run.bit_order),
        probabilities,
        run.engine,
        run.notes,
    )


def ideal_distribution(
    circuit: Any, *, engine: str = "auto", max_memory: int | str | None = None
) -> Probabilities:
    """Return p_U for all 2ⁿ bitstrings. Bit k of an index is the k-th written classical bit.

    The array is float32 if qsim computed it, else float64; the statistics read the size of its
    rounding errors from that. Arguments are those of `score`.

    >>> from rstbench import Gate
    >>> ideal_distribution(Circuit(2, (Gate.named("x", [0]),)), engine="aer").round(9)
    array([0., 1., 0., 0.])
    """
    neutral = load_circuit(circuit)
    patches, bits = split_into_patches(neutral), neutral.written_bits
    size = 12 << len(bits)  # the product, and the partial product before it
    require_memory(
        size,
        limit=memory_limit(max_memory),
        job=f"holding all 2^{len(bits)} probabilities",
        cure="`score` and `shot_probabilities` need only one patch at a time",
    )
    chosen = _engine_for(patches, engine, max_memory, reserve=size)
    factors = []
    with _progress(chosen, patches):
        for patch in patches:
            # An axis for each bit, highest first, of length 1 where the bit is another patch's.
            shape = [2 if bit in patch.bits else 1 for bit in reversed(bits)]
            p = chosen.distribution(patch.circuit).reshape(shape)
            factors.append(p / float(p.sum(dtype=np.float64)))
    return np.ravel(reduce(np.multiply, factors))


@dataclass(frozen=True, eq=False)
class _Simulation:
    patches: list[Patch]
    probabilities: list[Floats]  # for each patch, p of each row of the shots
    spectrum: JointSpectrum
    engine: str
    bit_order: str
    columns: Columns
    notes: tuple[str, ...]


def _simulate(
    circuit: Circuit,
    shots: Samples,
    source: Any,
    bit_order: str,
    engine: str,
    max_memory: int | str | None,
) -> _Simulation:
    """Look up the shots in each patch under both bit orders, and settle on one."""
    check_choice("bit_order", bit_order, BIT_ORDER_CHOICES)
    stated = shots.bit_order if bit_order == "auto" else bit_order
    with naming(source):
        columns = align(circuit, shots, stated=stated)
    patches = split_into_patches(circuit)
    # Three numbers for each row and patch, and the statistics' working arrays.
    reserve = 8 * len(shots.bits) * (3 * len(patches) + 12)
    chosen = _engine_for(patches, engine, max_memory, reserve=reserve)

    readings: dict[str, list[Floats]] = {order: [] for order in columns}
    spectra = []
    with _progress(chosen, patches):
        for patch in patches:
            p = chosen.distribution(patch.circuit)
            spectra.append(Spectrum.of(p))
            for order, column_of in columns.items():
                indices = pack(shots.bits.take([column_of[bit] for bit in patch.bits], axis=1))
                readings[order].append(spectra[-1].cleaned(p[indices[:, 0]]))
            del p  # or it would still be held while the next patch runs

    spectrum = JointSpectrum(spectra)
    with naming(source):
        order, notes = decide_bit_order(readings, shots.counts, spectrum, stated=stated)
    if unwritten := shots.width - len(columns[order]):
        notes += (
            f"Classical bits that the circuit never writes are left out: {unwritten} of them.",
        )
    return _Simulation(
        patches, readings[order], spectrum, chosen.name, order, columns[order], notes
    )


def _engine_for(
    patches: list[Patch], name: str, max_memory: int | str | None, *, reserve: int
) -> Engine:
    circuits = [patch.circuit for patch in patches]
    return choose_engine(name, circuits, max_memory=memory_limit(max_memory), reserve=reserve)


def _progress(engine: Engine, patches: list[Patch]) -> AbstractContextManager[None]:
    circuits = [patch.circuit for patch in patches]
    widest = max(circuit.qubits for circuit in circuits)
    job = f"Simulating {widest} qubits with {engine.name}"
    return progress(job, seconds=engine.seconds(circuits))
