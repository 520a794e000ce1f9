BIN := .venv/bin
INSTALLED := .venv/.installed
PAGE_CHECK := tests/desk/typecheck
UV_VERSION := 0.13.15

KAFKA_PORT ?= 9092
KAFKA_MINUTES ?= 120
FIRST ?= 0
SEEDS ?= 1000
WORKERS ?= 2

NEW_ENOUGH := import sys; sys.exit(sys.version_info < (3, 11))
PYTHON ?= $(shell for python in python3 python3.14 python3.13 python3.12 python3.11; do \
	$$python -c '$(NEW_ENOUGH)' 2>/dev/null && echo $$python && break; done)

.PHONY: install demo serve quick test lint lint-page simulate histories money spend chaos bench kafka schemas lock
.PHONY: prove-compose prove-kubernetes

install: $(INSTALLED)

demo: $(INSTALLED)
	$(BIN)/gridcredit demo $(ARGS)

serve: $(INSTALLED)
	$(BIN)/gridcredit serve $(ARGS)

# A file stays with one worker, and the files go out in the order of tests/support/pace.py.
PYTEST = $(BIN)/pytest -n $(WORKERS) --dist loadfile --no-loadscope-reorder

quick: $(INSTALLED)
	$(PYTEST) -q -m "not slow" --durations 10 --durations-min 2 $(ARGS)

test: $(INSTALLED)
	$(PYTEST) $(ARGS)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

lint-page: $(INSTALLED) $(PAGE_CHECK)/node_modules/.package-lock.json
	@mkdir -p $(PAGE_CHECK)/build
	$(BIN)/python -m tests.desk.typecheck.openapi > $(PAGE_CHECK)/build/openapi.json
	cd $(PAGE_CHECK) && npm run --silent check

simulate: $(INSTALLED)
	$(BIN)/python -m tests.faults.simulate --first $(FIRST) --seeds $(SEEDS)

histories: $(INSTALLED)
	$(BIN)/python -m tests.laws.histories --first $(FIRST) --seeds $(SEEDS)

money: $(INSTALLED)
	$(BIN)/python -m tests.laws.money --first $(FIRST) --seeds $(SEEDS) $(ARGS)

spend: $(INSTALLED)
	$(BIN)/python -m tests.gate.spending --first $(FIRST) --seeds $(SEEDS)

chaos: $(INSTALLED)
	$(BIN)/python -m tests.faults.chaos $(ARGS)

prove-compose: $(INSTALLED)
	$(BIN)/python -m tests.deploy.prove_compose

prove-kubernetes: $(INSTALLED)
	$(BIN)/python -m tests.deploy.prove_kubernetes

bench: $(INSTALLED)
	$(BIN)/python -m benchmarks $(ARGS)

kafka: $(INSTALLED)
	@$(BIN)/python -m tests.support.run_kafka --port $(KAFKA_PORT) --minutes $(KAFKA_MINUTES)

schemas: $(INSTALLED)
	$(BIN)/gridcredit schemas schemas

# Keeps the pins that still fit. ARGS=--upgrade moves them all.
lock: | $(BIN)/pip
	$(BIN)/pip install --quiet uv==$(UV_VERSION)
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--custom-compile-command "make lock" --no-annotate --quiet -o constraints.txt $(ARGS)

$(INSTALLED): pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing gridcredit and its pinned dependencies into .venv"
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[dev]'
	@$(BIN)/python -m compileall -q services  # As pip does for all that is not editable.
	@touch $@

$(PAGE_CHECK)/node_modules/.package-lock.json: $(PAGE_CHECK)/package-lock.json
	@command -v npm >/dev/null || { echo "make lint-page needs Node 18 or later, with npm" >&2; exit 1; }
	cd $(PAGE_CHECK) && npm ci --ignore-scripts --no-audit --no-fund

$(BIN)/pip:
	@"$(PYTHON)" -c '$(NEW_ENOUGH)' 2>/dev/null || { \
		echo "gridcredit needs Python 3.11 or later; name it with PYTHON=..." >&2; exit 1; }
	"$(PYTHON)" -m venv .venv
