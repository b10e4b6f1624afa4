WINDOWS := $(filter Windows_NT,$(OS))
PYTHON ?= $(if $(WINDOWS),py,python3)
VENV ?= .venv
BIN := $(VENV)/$(if $(WINDOWS),Scripts,bin)

.PHONY: demo test lint docs bench

demo: $(VENV)/.installed
	$(BIN)/python -m zancudo run peru --out peru-results --force

test: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -n auto

lint: $(VENV)/.installed-dev
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy

docs: $(VENV)/.installed-dev
	$(BIN)/python -m mkdocs build --strict

bench: $(VENV)/.installed-benchmark
	$(BIN)/python -m benchmarks $(ONLY)

$(VENV)/pyvenv.cfg:
	$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'zancudo needs Python 3.11 or later: try make PYTHON=python3.11')"
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --editable ".[dev]"
	touch $(VENV)/.installed $@

$(VENV)/.installed-benchmark: pyproject.toml | $(VENV)/pyvenv.cfg
	$(BIN)/python -m pip install --prefer-binary --editable ".[benchmark]"
	touch $(VENV)/.installed $@
