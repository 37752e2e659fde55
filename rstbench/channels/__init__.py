"""Fidelities of quantum channels, which are right for maps that lose trace too."""

from rstbench.channels.rates import (
    depolarising_from_pauli_error,
    fidelity_from_pauli_error,
    pauli_error_from_depolarising,
    pauli_error_from_fidelity,
)

__all__ = [
    "depolarising_from_pauli_error",
    "fidelity_from_pauli_error",
    "pauli_error_from_depolarising",
    "pauli_error_from_fidelity",
]
