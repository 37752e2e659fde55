"""OpenQASM 2 and 3, as far as they describe a unitary circuit with a final readout.

Qiskit's importers cannot give the line of an operation or bound an expansion beforehand. The one
for version 3 also takes minutes on a transpiled Sycamore circuit, and binds the angles of a defined
gate in alphabetical order. The tests compare us with both.
"""

from rstbench.formats.qasm.program import read_qasm

__all__ = ["read_qasm"]
