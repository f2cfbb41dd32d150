PYTHON ?= python3
BIN := .venv/bin
READY := .venv/installed
RESOLUTION ?= quick

.PHONY: install map test lint test-slow test-slurm test-faults figures benchmark

install: $(READY)

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

map: $(READY)
	$(BIN)/frtrg sweep workflows/map.toml -o output/map.zarr
	$(BIN)/frtrg plot output/map.zarr -o output/map.png

test: $(READY)
	$(BIN)/pytest --numprocesses 2 --dist loadfile

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

test-slow: $(READY)
	$(BIN)/pytest -m slow

test-slurm: $(READY)
	tests/workers/with_slurm.sh $(BIN)/pytest -m slurm

test-faults: $(READY)
	$(BIN)/pytest -m faults --verbose

figures: $(READY)
	for script in workflows/[!_]*.py; do $(BIN)/python $$script $(RESOLUTION) || exit; done

benchmark: $(READY)
	$(BIN)/python -m benchmarks $(if $(PEER),--peer $(PEER))
