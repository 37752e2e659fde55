PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
EXAMPLE := circuits/example_n12_m14.qasm data/example_n12_m14_simulated_counts.json

.PHONY: demo test lint examples benchmarks

demo: $(INSTALLED)
	$(BIN)/rstbench score $(EXAMPLE)

test: $(INSTALLED)
	$(BIN)/pytest

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

examples: $(INSTALLED)
	$(BIN)/python data/regenerate.py
	$(BIN)/rstbench score $(EXAMPLE) --plot docs/example.png

benchmarks: $(INSTALLED)
	$(BIN)/python benchmarks/command_line.py
	$(BIN)/python benchmarks/engines.py
	$(BIN)/python benchmarks/score_speed.py

$(INSTALLED): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@
