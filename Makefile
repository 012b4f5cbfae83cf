PYTHON ?= python3
BIN := .venv/bin
# Node comes with the dev extra, and only checks the browser's code.
NPM := PATH="$(CURDIR)/$(BIN):$$PATH" npm --prefix .ci

.PHONY: run test quick lint format bench wheels lock

run: .venv/.run
	$(BIN)/python app.py $(ARGS)

test: .venv/.dev
	$(BIN)/python -m pytest -n 2 $(ARGS)

# For use while editing: all but the browser, the servers and the sweeps over every page.
quick: .venv/.dev
	$(BIN)/python -m pytest -n 2 -q engine tests/engine tests/interface/test_stored.py $(ARGS)

lint: .venv/.dev .ci/node_modules/.package-lock.json
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo
	$(NPM) run --silent lint

format: .venv/.dev .ci/node_modules/.package-lock.json
	$(BIN)/ruff format .
	$(NPM) run --silent format

bench: .venv/.dev
	$(BIN)/python -m benchmarks $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: requirements.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -r requirements.txt
	touch $@

.venv/.dev: .ci/requirements.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -r .ci/requirements.txt
	touch $@

.ci/node_modules/.package-lock.json: .ci/package-lock.json | .venv/.dev
	$(NPM) ci --loglevel error

# Checks that the pins install without a C compiler. The checks mostly wait for the package index, so all run at once.
PLATFORMS := x86_64-pc-windows-msvc aarch64-apple-darwin x86_64-manylinux_2_28 aarch64-manylinux_2_28
WHEEL_CHECKS := $(foreach python,3.11 3.12 3.13,$(addprefix wheels/$(python)/,$(PLATFORMS)))
# uv does not read pip's settings, so it is given pip's index, if one is set, and the system's certificates.
UV := UV_DEFAULT_INDEX="$${UV_DEFAULT_INDEX:-$${PIP_INDEX_URL:-$$($(BIN)/python -m pip config get global.index-url 2>/dev/null)}}" \
	UV_SYSTEM_CERTS=1 $(BIN)/uv

wheels: .venv/.dev
	@$(MAKE) --no-print-directory --keep-going --jobs $(WHEEL_CHECKS)

wheels/%:
	@MACOSX_DEPLOYMENT_TARGET=14.0 $(UV) pip compile requirements.txt --only-binary :all: --quiet \
		--python-version $(*D) --python-platform $(*F) >/dev/null
	@echo "Wheels cover Python $(*D) on $(*F)."

# Pins the newest versions that pyproject.toml allows, for every platform. The extras come first: they narrow the rest.
LOCK := $(UV) pip compile pyproject.toml --universal --python-version 3.11 --upgrade --no-annotate \
	--custom-compile-command "make lock" --quiet
lock: .venv/.dev
	$(LOCK) --all-extras -o .ci/requirements.txt
	$(LOCK) --constraints .ci/requirements.txt -o requirements.txt
	$(MAKE) wheels
