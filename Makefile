PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint servers

demo: .venv/.runtime
	$(BIN)/sunwash demo

test: .venv/.dev servers
	$(BIN)/pytest -n 2 $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

servers:
	@bash .ci/install-servers

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "sunwash needs Python 3.11 or newer: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.runtime: pyproject.toml | $(BIN)/python
	@echo "Installing sunwash and its Python packages into .venv"
	$(BIN)/pip install --quiet -e .
	@touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	@echo "Installing sunwash, its Python packages and the test tools into .venv"
	$(BIN)/pip install --quiet -e '.[dev]'
	@touch $@ .venv/.runtime
