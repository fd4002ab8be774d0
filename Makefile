PYTHON ?= python3
VENV ?= .venv

# The developers' packages are many, so only the modules that are imported get compiled.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo quick test lint benchmarks

demo: $(VENV)/installed
	$(VENV)/bin/python -m experiments.town results/demo --overwrite
	$(VENV)/bin/ndp-jax import-gtfs results/demo/feed.zip --zones results/demo/zones.csv \
		--groups no_car --counts results/demo/counts.csv --out results/demo/town --overwrite
	$(VENV)/bin/ndp-jax improve results/demo/town --changes 3 --out results/demo/plan --overwrite
	@echo "Open results/demo/plan/report.html"

quick: $(VENV)/installed-dev
	$(VENV)/bin/pytest -n 2 --dist loadfile --no-loadscope-reorder -m "not search and not slow and not thorough"

test: $(VENV)/installed-dev
	$(VENV)/bin/pytest -n 2 --dist loadfile --no-loadscope-reorder

lint: $(VENV)/installed-dev
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports --no-cache
	npx --yes oxlint@1.99.0 --deny-warnings src

benchmarks: $(VENV)/installed-dev
	$(VENV)/bin/python -m benchmarks $(TABLES)

$(VENV)/bin/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "ndp-jax needs Python 3.11 or newer. Try: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(VENV)/bin/pip
	$(VENV)/bin/pip install --quiet --disable-pip-version-check --editable '.[zones]'
	touch $@

$(VENV)/installed-dev: pyproject.toml | $(VENV)/bin/pip
	$(VENV)/bin/pip install --quiet --disable-pip-version-check --no-compile --editable '.[dev]'
	touch $@ $(VENV)/installed
