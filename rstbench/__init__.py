"""Score quantum processors with random circuits.

Start with `sycamore_circuit` and `score`. The statistics are in `rstbench.sampling`, as plain
functions on arrays.
"""

from rstbench.circuits import Circuit, Gate, Layout, sycamore_circuit
from rstbench.errors import (
    BitOrderError,
    InputError,
    MissingExtraError,
    TooLargeError,
    UndefinedError,
)
from rstbench.estimate import Curve, Estimate
from rstbench.formats import (
    load_circuit,
    load_ideal,
    load_samples,
    save_circuit,
    to_cirq,
    to_qiskit,
)
from rstbench.sampling import Samples
from rstbench.sampling.pooling import PooledScore
from rstbench.sampling.score import Score
from rstbench.scoring import (
    Cost,
    estimate_cost,
    ideal_distribution,
    score,
    score_ideal,
    score_many,
    shot_probabilities,
)

__version__ = "0.1.0"

__all__ = [
    "BitOrderError",
    "Circuit",
    "Cost",
    "Curve",
    "Estimate",
    "Gate",
    "InputError",
    "Layout",
    "MissingExtraError",
    "PooledScore",
    "Samples",
    "Score",
    "TooLargeError",
    "UndefinedError",
    "estimate_cost",
    "ideal_distribution",
    "load_circuit",
    "load_ideal",
    "load_samples",
    "save_circuit",
    "score",
    "score_ideal",
    "score_many",
    "shot_probabilities",
    "sycamore_circuit",
    "to_cirq",
    "to_qiskit",
]
