PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
EXAMPLE := circuits/example_n12_m14.qasm data/example_n12_m14_simulated_counts.json

.PHONY: demo test lint notebooks examples benchmarks

demo: $(INSTALLED)
	$(BIN)/rstbench run

test: $(INSTALLED)
	$(BIN)/pytest

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

notebooks: $(INSTALLED)
	$(BIN)/python notebooks/execute.py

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
