PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint test-vm soak bench docs

demo: $(VENV)/.run
	$(BIN)/seqengine plan -p configs/rt4831a.toml --from off
	@export SEQENGINE_DIR=$$(mktemp -d) && trap 'rm -r "$$SEQENGINE_DIR"' EXIT && set -x && \
	$(BIN)/seqengine apply -p configs/rt4831a.toml --sim && \
	$(BIN)/seqengine status -p configs/rt4831a.toml --sim

test: $(VENV)/.dev
	$(BIN)/python -m pytest -q -n auto

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict seqengine
	$(BIN)/lint-imports

# Each process has a guest of its own.
test-vm: $(VENV)/.dev
	$(BIN)/python -c 'from tests.vm.image import ensure_image; ensure_image()'
	$(BIN)/python -m pytest -o addopts=--import-mode=importlib -n auto --maxprocesses 2 --dist loadfile tests/vm

soak: $(VENV)/.dev
	$(BIN)/python -m benchmarks.soak

bench: $(VENV)/.dev
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.pulses
	$(BIN)/python -m benchmarks.reading
	$(BIN)/python -m benchmarks.vm
	$(BIN)/python -m benchmarks.peer
	$(BIN)/python -m benchmarks.first_light
	$(BIN)/python -m benchmarks.desktop

# Rewrites the parts of the manual that come from the code.
docs: $(VENV)/.dev
	$(BIN)/python -m tests.docs.generate

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/.run
