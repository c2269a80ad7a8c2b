PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench picture

demo: .venv/installed
	$(BIN)/feedersim run scenarios/kozarje-08a-goose-holds.yaml --link 5g --brief
	@echo
	$(BIN)/feedersim run scenarios/kozarje-08b-goose-slow-link.yaml --brief --report build/demo.html

picture: .venv/installed
	$(BIN)/feedersim run scenarios/kozarje-08b-goose-slow-link.yaml --brief --figures build/figures
	cp build/figures/timing.svg docs/timing.svg

test: .venv/installed-test
	$(BIN)/python -m pytest -n auto

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

bench: .venv/installed-bench
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/scale.py
	$(BIN)/python benchmarks/transfer.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@
