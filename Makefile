PYTHON ?= python3
BIN := .venv/bin
READY := .venv/installed
DEV := .venv/installed-dev
IS_NEW_ENOUGH := 'import sys; sys.version_info >= (3, 11) or sys.exit("This needs Python 3.11 or later. Name one, as in: make map PYTHON=python3.12")'
RESOLUTION ?= quick
# Some tests of each layer. They need no browser, and few tapes.
QUICK := $(addprefix tests/, test_released.py cli core drives analysis \
	engine/test_random_systems.py engine/test_resonant_level.py kondo/test_physics.py \
	kondo/test_variables.py solver/test_many.py sweeping/test_sweep.py \
	sweeping/test_interpolation.py sweeping/store/test_versions.py files/test_lab_files.py \
	files/test_files.py fitting/test_fit.py fitting/test_saving.py display/test_export.py)

.PHONY: install map docs test test-quick lint test-slow test-slurm test-faults test-systems figures benchmark
.PHONY: test-firefox nrg-table nrg-errors flow-table

install: $(READY)

$(READY): pyproject.toml
	$(BIN)/python -c $(IS_NEW_ENOUGH) 2>/dev/null || { $(PYTHON) -c $(IS_NEW_ENOUGH) && $(PYTHON) -m venv --clear .venv; }
	$(BIN)/python -m pip install --quiet --editable ".[explore]"
	touch $@

$(DEV): $(READY)
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

map: $(READY)
	$(BIN)/frtrg sweep workflows/map.toml -o output/map.zarr
	$(BIN)/frtrg plot output/map.zarr -o output/map.png
	$(BIN)/frtrg explore output/map.zarr -o output/map.html

docs: $(DEV)
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs/site . output/site

test: $(DEV)
	$(BIN)/pytest --numprocesses 2 --dist loadfile

test-quick: $(DEV)
	$(BIN)/pytest --numprocesses 2 --dist loadfile $(QUICK)

lint: $(DEV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test-slow: $(DEV)
	$(BIN)/pytest -m slow

test-slurm: $(DEV)
	tests/sweeping/workers/with_slurm.sh $(BIN)/pytest -m slurm

test-faults: $(DEV)
	$(BIN)/pytest -m faults --numprocesses 2

test-firefox: $(DEV)
	BROWSER_FOR_TESTS=firefox $(BIN)/pytest tests/display/test_explorer*.py tests/docs/test_site.py

test-systems:
	tests/systems.sh

figures: $(READY)
	mkdir -p output/$(RESOLUTION) && cd output/$(RESOLUTION) && for script in ../../workflows/*.py; \
		do ../../$(BIN)/python $$script $(RESOLUTION) || exit; done

nrg-table: $(READY)
	$(BIN)/python -m nrg table

nrg-errors: $(READY)
	$(BIN)/python -m nrg errors

flow-table: $(READY)
	$(BIN)/python -m nrg flow

benchmark: $(DEV)
	$(BIN)/python -m benchmarks $(if $(PEER),--peer $(PEER))
