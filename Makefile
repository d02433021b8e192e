PYTHON ?= python3
BIN = .venv/bin
# Options for the study, the lab or the benchmarks, as in: make study ARGS=--quick
ARGS ?=

.PHONY: study test lint lab bench pins

study: .venv/ready
	$(BIN)/imitlib reproduce $(ARGS)

# nbval looks up the kernel's `python` on the PATH.
test: lint
	$(BIN)/pytest
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/pytest --nbval --nbval-current-env notebooks

lint: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

lab: .venv/ready
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/jupyter lab notebooks $(ARGS)

bench: .venv/ready
	$(BIN)/pip install --quiet --constraint requirements.txt --editable '.[bench]'
	$(BIN)/python -m benchmarks $(ARGS)

.venv/ready: pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "imitlib needs Python 3.11 or newer. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint requirements.txt --editable '.[cluster,test]'
	touch $@

# Needs uv. Writes names and versions only, for every platform.
pins:
	uv pip compile --quiet --universal --fork-strategy fewest --python-version 3.11 --all-extras \
		--no-header --no-annotate pyproject.toml --output-file requirements.txt
