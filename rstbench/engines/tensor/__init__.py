"""Probabilities of many bitstrings from one sliced tensor network. docs/tensor.md explains how."""

from rstbench.engines.tensor.contraction import Contraction, plan_contraction

__all__ = ["Contraction", "plan_contraction"]
