"""The neutral circuit, qubit layouts and the Sycamore builder."""

from rstbench.circuits.circuit import Circuit
from rstbench.circuits.gates import Gate
from rstbench.circuits.layout import Layout
from rstbench.circuits.sycamore import sycamore_circuit

__all__ = ["Circuit", "Gate", "Layout", "sycamore_circuit"]
