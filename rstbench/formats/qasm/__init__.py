"""OpenQASM 2 and 3, as far as they describe a unitary circuit with a final readout.

Qiskit's importers cannot give the line of an operation or bound an expansion beforehand, and the
one for version 3 takes minutes on a transpiled Sycamore circuit. The tests compare us with both.
"""

from rstbench.formats.qasm.program import read_qasm

__all__ = ["read_qasm"]
