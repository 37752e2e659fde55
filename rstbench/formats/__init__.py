"""To and from Qiskit, Cirq and files: the only place that knows their bit orders and dialects."""

from rstbench.formats.circuit_io import load_circuit, save_circuit, to_cirq, to_qiskit
from rstbench.formats.ideal import load_ideal
from rstbench.formats.samples_io import load_samples

__all__ = ["load_circuit", "load_ideal", "load_samples", "save_circuit", "to_cirq", "to_qiskit"]
