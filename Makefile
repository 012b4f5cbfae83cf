PYTHON ?= python3
BIN := .venv/bin
# Node comes with the dev extra, and only checks the browser's code.
NPM := PATH="$(CURDIR)/$(BIN):$$PATH" npm --prefix .ci

.PHONY: run test quick lint format bench wheels lock clean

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

# Checks that the pins install without a C compiler.
PLATFORMS := x86_64-pc-windows-msvc aarch64-apple-darwin x86_64-manylinux_2_28 aarch64-manylinux_2_28
wheels: .venv/.dev
	for python in 3.11 3.12 3.13; do for platform in $(PLATFORMS); do \
		MACOSX_DEPLOYMENT_TARGET=14.0 $(BIN)/uv pip compile requirements.txt --only-binary :all: --quiet \
			--python-version $$python --python-platform $$platform >/dev/null || exit 1; \
	done; done

# Pins the newest versions that pyproject.toml allows, for every platform. The extras come first: they narrow the rest.
LOCK := $(BIN)/uv pip compile pyproject.toml --universal --python-version 3.11 --upgrade --no-annotate \
	--custom-compile-command "make lock" --quiet
lock: .venv/.dev
	$(LOCK) --all-extras -o .ci/requirements.txt
	$(LOCK) --constraints .ci/requirements.txt -o requirements.txt
	$(MAKE) wheels

# Needed only after editing a constant that a kernel imports from a file with no kernels or records.
clean:
	find engine -name '*.nb[ic]' -delete
