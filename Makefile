PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo workbench test lint bench picture

demo: .venv/installed
	$(BIN)/feedersim run scenarios/kozarje-15a-4g-thesis.yaml --brief --report build/demo.html
	@echo
	$(BIN)/feedersim run scenarios/kozarje-15b-4g-permissive.yaml --brief
	@echo
	$(BIN)/feedersim run scenarios/kozarje-15c-4g-permissive-cable.yaml --brief

workbench: .venv/installed-workbench
	test -d workbench || $(BIN)/feedersim examples workbench
	$(BIN)/feedersim serve workbench

picture: .venv/installed-test
	$(BIN)/python docs/screenshot.py docs/workbench.png
	$(BIN)/feedersim run scenarios/kozarje-15a-4g-thesis.yaml --brief --figures build/figures
	cp build/figures/timing.svg docs/timing.svg
	$(BIN)/feedersim latency configs/kozarje-goose.yaml --figures build/figures \
	    --link 5g-private --link 5g --link 4g-lte --link 4g --link 5g-rural \
	    $(foreach style,accelerated blocking permissive,--versus configs/kozarje-$(style).yaml)
	cp build/figures/trade.svg docs/trade.svg

# Many tests start a process, which would compile the package anew where Python caches nothing.
test: .venv/installed-test
	$(BIN)/python -m compileall -q -j 0 feedersim
	$(BIN)/python -m pytest -n auto --dist worksteal

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

bench: .venv/installed-bench
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/scale.py
	$(BIN)/python benchmarks/transfer.py
	$(BIN)/python benchmarks/opendss_import.py
	$(BIN)/python benchmarks/fused.py
	$(BIN)/python benchmarks/captures.py
	$(BIN)/python benchmarks/records.py
	$(BIN)/python benchmarks/workbench.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

# With OpenDSS, so that its models can be dropped onto the page.
.venv/installed-workbench: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[workbench,opendss]"
	@touch $@

.venv/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@
