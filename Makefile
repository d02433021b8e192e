PYTHON ?= python3
BIN = .venv/bin
# Options for the study, the lab or the benchmarks, as in: make study ARGS=--quick
ARGS ?=

.PHONY: study test lint floors book lab bench pins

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

# The package's tests on the oldest versions that pyproject.toml allows. Needs Python 3.11 or 3.12.
floors:
	$(PYTHON) -m venv .venv-floors
	sed -nE '/^dependencies/,/^cluster/s/.*"(.*)>=(.*)".$$/\1==\2/p' pyproject.toml > .venv-floors/floors.txt
	.venv-floors/bin/pip install --quiet --constraint .venv-floors/floors.txt --editable '.[cluster,excel]' hypothesis pytest pyyaml
	HYPOTHESIS_EXAMPLES=30 .venv-floors/bin/pytest -m 'not pinned'

book: .venv/ready
	$(BIN)/pip install --quiet --constraint requirements.txt --editable '.[book]'
	rm -rf build/book
	$(BIN)/sphinx-build --quiet --fail-on-warning --keep-going --fresh-env --conf-dir docs --doctree-dir build/doctrees . build/book

lab: .venv/ready
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/jupyter lab notebooks $(ARGS)

bench: .venv/ready
	$(BIN)/pip install --quiet --constraint requirements.txt --editable '.[bench]'
	$(BIN)/python -m benchmarks $(ARGS)

.venv/ready: pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "imitlib needs Python 3.11 or newer. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint requirements.txt --editable '.[cluster,excel,lab,test]'
	touch $@

# Needs uv. Writes names and versions only, for every platform.
pins:
	uv pip compile --quiet --universal --fork-strategy fewest --python-version 3.11 --all-extras \
		--no-header --no-annotate pyproject.toml --output-file requirements.txt
