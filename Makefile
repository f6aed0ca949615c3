# Each target sets up what it needs. Only Python 3.11 or later has to be there.
PYTHON ?= python3
# The tests start hundreds of processes, which would each compile the source again.
unexport PYTHONDONTWRITEBYTECODE
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable

.PHONY: demo test lint bench clean

demo: .venv/.product
	@exec $(BIN)/forebay demo $(ARGS)

test: .venv/.tools node_modules/.installed
	$(BIN)/pytest --numprocesses 3 --dist loadgroup --no-loadscope-reorder $(ARGS)

lint: .venv/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/lint-imports

bench: .venv/.tools node_modules/.installed
	$(BIN)/python -m benchmarks.scale $(ARGS)

clean:
	rm -rf .venv node_modules dist .mypy_cache .pytest_cache .ruff_cache .import_linter_cache .hypothesis

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Forebay needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv || { rm -rf .venv; false; }

.venv/.product: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Forebay into .venv; this happens once."
	$(INSTALL) .
	@touch $@

.venv/.tools: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) ".[dev]"
	@touch $@ .venv/.product

# Without Node.js the tests that need it are skipped, and say so.
node_modules/.installed: package.json
	@if command -v npm >/dev/null; then npm install --no-package-lock --no-audit --no-fund && touch $@; fi
