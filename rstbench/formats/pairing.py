"""Matching circuits with their shots."""

from dataclasses import dataclass
from typing import Any

from rstbench.circuits.circuit import Circuit
from rstbench.errors import InputError
from rstbench.formats.circuit_io import load_circuit
from rstbench.formats.samples_io import load_samples
from rstbench.sampling.samples import Samples


@dataclass(frozen=True, eq=False)
class Pair:
    """A circuit and its shots.

    Attributes:
        name: What to call the pair in a table.
        circuit: The circuit.
        samples: Its shots.
        source: Where the shots came from, for `storage.naming`.
    """

    name: str
    circuit: Circuit
    samples: Samples
    source: Any


@dataclass(frozen=True, eq=False)
class Pairing:
    """All the pairs of a run.

    Attributes:
        pairs: At least one pair.
        notes: What has no partner.
        is_many: False only for a lone circuit with lone shots.
    """

    pairs: tuple[Pair, ...]
    notes: tuple[str, ...]
    is_many: bool


def load_pairs(circuits: Any, samples: Any) -> Pairing:
    """Read circuits and shots, and match them."""
    if not isinstance(circuits, list | tuple):
        return Pairing((_pair("circuit 0", circuits, samples),), (), is_many=False)
    if not circuits or len(circuits) != len(samples):
        raise InputError(f"{len(circuits)} circuits cannot pair with {len(samples)} results")
    pairs = (_pair(f"circuit {k}", circuit, samples[k]) for k, circuit in enumerate(circuits))
    return Pairing(tuple(pairs), (), is_many=True)


def _pair(name: str, circuit: Any, samples: Any) -> Pair:
    neutral = load_circuit(circuit)
    return Pair(name, neutral, load_samples(samples, width=len(neutral.measured)), samples)
