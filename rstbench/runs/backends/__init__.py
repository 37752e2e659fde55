"""Backends and samplers of Qiskit and Cirq, and the names that stand for some."""
