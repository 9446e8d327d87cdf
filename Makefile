PYTHON ?= python3
BIN := .venv/bin
DEPENDENCIES := pyproject.toml requirements.txt setup.py

.PHONY: run test

run: .venv/.app
	$(BIN)/tokenmark serve --open

test: .venv/.test
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 VECLIB_MAXIMUM_THREADS=1 \
		$(BIN)/python -m pytest -n 2 --dist loadfile --no-loadscope-reorder

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "Tokenmark needs Python 3.11 or later: try make run PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.app: $(DEPENDENCIES) | $(BIN)/python
	$(BIN)/python -m pip install -e .
	touch $@

.venv/.test: $(DEPENDENCIES) | $(BIN)/python
	$(BIN)/python -m pip install -e '.[test,models,lyra]'
	touch .venv/.app $@

# Spark-TTS and the scorers, two of which need a C compiler. They come second, so that they find torch in place.
.venv/.ci: .venv/.test
	$(BIN)/python -m pip install -e '.[spark,bench]'
	touch $@
