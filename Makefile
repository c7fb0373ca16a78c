PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench coverage

.venv/installed: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

demo: .venv/installed
	mkdir -p demo
	cd demo && ../$(BIN)/tracerfit example column

test: .venv/installed
	$(BIN)/python -m pytest --quiet --numprocesses auto

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/installed
	$(BIN)/python -m pip install --quiet --editable ".[bench]"
	$(BIN)/python -m tests.benchmarks.speed

coverage: .venv/installed
	$(BIN)/python -m tests.benchmarks.coverage
