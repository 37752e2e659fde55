"""Benchmarking a backend: plan, submit, store and fit."""

from rstbench.runs.folder import is_run_folder
from rstbench.runs.loading import load_run
from rstbench.runs.result import Run
from rstbench.runs.workflow import benchmark

__all__ = ["Run", "benchmark", "is_run_folder", "load_run"]
