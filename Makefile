PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
LAYERS := grid agents world experiments

.PHONY: demo test lint types docs notebooks clean

demo: $(VENV)/.installed
	$(BIN)/parkwatt compare jozi --policies uncontrolled,jozi-1,jozi-2,jozi-3,jozi-4 --runs 20
	$(BIN)/parkwatt run jozi --out runs/demo --overwrite
	$(BIN)/parkwatt report runs/demo

test: lint types
	$(BIN)/pytest -q -n auto

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy must see the layers under their installed name, so it runs beside a link called parkwatt.
types: $(VENV)/.dev
	dir=$$(mktemp -d) && trap 'rm -r "$$dir"' EXIT && ln -s "$(CURDIR)" "$$dir/parkwatt" && \
	cd "$$dir" && $(BIN)/mypy --config-file parkwatt/pyproject.toml \
		--cache-dir "$(CURDIR)/.mypy_cache" $(LAYERS:%=-p parkwatt.%)

docs: $(VENV)/.dev
	$(BIN)/python experiments/settings_reference.py > docs/scenarios.md

notebooks: $(VENV)/.dev
	$(BIN)/python notebooks/refresh.py

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: setup.cfg | $(VENV)/pyvenv.cfg
	$(BIN)/pip install -q -e .
	touch $@

$(VENV)/.dev: setup.cfg | $(VENV)/pyvenv.cfg
	$(BIN)/pip install -q -e ".[dev]"
	touch $@ $(VENV)/.installed

clean:
	rm -rf $(VENV) build *.egg-info .mypy_cache .pytest_cache .ruff_cache .hypothesis
