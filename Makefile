PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test

run: .venv/.app
	$(BIN)/tokenmark serve --open

test: .venv/.test
	$(BIN)/python -m pytest

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "Tokenmark needs Python 3.11 or 3.12: try make run PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.app: pyproject.toml requirements.txt | $(BIN)/python
	$(BIN)/python -m pip install -e .
	touch $@

.venv/.test: pyproject.toml requirements.txt | $(BIN)/python
	$(BIN)/python -m pip install -e '.[test,models,lyra]'
	touch $@ .venv/.app
