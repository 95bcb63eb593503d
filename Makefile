PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test test-slow lint bench bench-all

demo: $(VENV)/has-core
	$(BIN)/sweep run quickstart

test: $(VENV)/has-test
	$(BIN)/python -m compileall -q estimators clusters sweep
	$(BIN)/pytest -n auto -m "not slow"
	@echo "Skipped here: the tests that take minutes or need Slurm, sshd, pdflatex, LibreOffice, R or Chromium. 'make test-slow' runs them."

test-slow: $(VENV)/has-test
	$(BIN)/pytest -m slow

lint: $(VENV)/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/has-bench
	$(BIN)/python -m benchmarks.kernels
	$(BIN)/python -m benchmarks.without_avx512
	$(BIN)/python -m benchmarks.classical
	$(BIN)/python -m benchmarks.overhead
	$(BIN)/python -m benchmarks.scaling

bench-all: bench
	$(BIN)/python -m benchmarks.against_release
	$(BIN)/python -m benchmarks.plan_accuracy
	$(BIN)/python -m benchmarks.simulated_workers
	$(BIN)/python -m benchmarks.accuracy mle
	$(BIN)/python -m benchmarks.formulas printed
	$(BIN)/python -m benchmarks.formulas generated
	$(BIN)/python -m benchmarks.accuracy quadrature
	$(BIN)/python -m benchmarks.formula_posteriors posteriors
	$(BIN)/python -m benchmarks.summary_memory

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
