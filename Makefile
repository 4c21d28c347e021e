PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
LAYERS := grid agents world experiments

.PHONY: demo test lint types floors docs site notebooks clean

# Compare Jozi's rules. Then report on a run with faulty owners and a three-hour feeder fault.
demo: $(VENV)/.installed
	$(BIN)/parkwatt compare jozi --policies uncontrolled,jozi-1,jozi-2,jozi-3,jozi-4 --runs 20
	$(BIN)/parkwatt run jozi-booked --out runs/demo --overwrite \
		--set 'feeder.outages=[{section="M2", at="19:00", duration_h=3}]'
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

# The oldest libraries that setup.cfg allows, in an environment of their own.
FLOORS := highspy matplotlib networkx numpy pandas pyarrow pydantic rich scipy typer
QUICK := world/test_model.py world/test_released_formats.py world/test_site.py world/test_bills.py \
	experiments/cli/test_cases.py experiments/sizing/test_sizing.py
floors:
	$(PYTHON) -m venv $(VENV)-floors
	$(VENV)-floors/bin/pip install -q -e . hypothesis pytest pytest-xdist \
		$$(for name in $(FLOORS); do sed -n "s/^ *$$name>=\([0-9.]*\).*/$$name==\1.*/p" setup.cfg; done)
	$(VENV)-floors/bin/pytest -q -n auto $(QUICK:%=tests/%)

# The reference is read from the layers under their installed name.
site: $(VENV)/.dev
	rm -rf build/source && mkdir -p build/source/parkwatt
	cp -r $(LAYERS) build/source/parkwatt && touch build/source/parkwatt/__init__.py
	$(BIN)/mkdocs build --strict --quiet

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
	rm -rf $(VENV) $(VENV)-floors build *.egg-info .mypy_cache .pytest_cache .ruff_cache .hypothesis
