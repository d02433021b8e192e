PYTHON ?= python3
BIN = .venv/bin
# Options for the study, the tests, the lab or the benchmarks, as in: make study ARGS=--quick
ARGS ?=
# How many processes run the tests.
JOBS ?= auto

# Building a library from source takes long and often fails, so pip installs only wheels.
INSTALL = -m pip install --quiet --only-binary :all:
PYTEST = -m pytest --numprocesses $(JOBS) --dist loadgroup --durations 10

.PHONY: study test check lint kernels floors book lab bench pins

study: .venv/ready
	$(BIN)/imitlib reproduce $(ARGS)

test: .venv/ready
	$(MAKE) --jobs 2 lint kernels
	$(BIN)/python $(PYTEST) --nbval --nbval-current-env tests notebooks $(ARGS)

# For use while editing: no notebooks, no slow tests, and fewer random examples.
check: .venv/ready
	$(MAKE) --jobs 2 lint kernels
	HYPOTHESIS_EXAMPLES=10 $(BIN)/python $(PYTEST) -m 'not slow and not long' $(ARGS)

kernels: .venv/ready
	$(BIN)/python -c 'from imitlib._compiling import compile_kernels; compile_kernels()'

lint: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

# What depends on the libraries, on the oldest versions that pyproject.toml allows: reading and
# writing files, drawing, the compiled kernels and HiGHS. Needs Python 3.11 or 3.12.
# Then one notebook on what pip makes of an old environment: its libraries stay, and the rest are new.
FLOORS = tests/model tests/noise tests/project tests/readers tests/study \
	$(addprefix tests/planning/test_,known_answers.py orders.py own_method.py proofs.py)
floors:
	$(PYTHON) -m venv .venv-floors
	sed -nE '/^dependencies/,/^cluster/s/.*"(.*)>=(.*)".$$/\1==\2/p' pyproject.toml > .venv-floors/floors.txt
	.venv-floors/bin/python $(INSTALL) --constraint .venv-floors/floors.txt --editable '.[cluster,excel]' hypothesis pytest pytest-xdist pyyaml
	HYPOTHESIS_EXAMPLES=10 .venv-floors/bin/python $(PYTEST) -m 'floors or not (slow or pinned)' $(FLOORS) $(ARGS)
	.venv-floors/bin/python $(INSTALL) --upgrade filelock highspy jupyter-client nbformat papermill
	.venv-floors/bin/imitlib reproduce --quick --only network_size --out .venv-floors/results

book: .venv/ready
	$(BIN)/python $(INSTALL) --constraint requirements.txt --editable '.[book]'
	rm -rf build/book
	$(BIN)/sphinx-build --quiet --fail-on-warning --keep-going --fresh-env --conf-dir docs --doctree-dir build/doctrees . build/book

lab: .venv/ready
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/jupyter lab notebooks $(ARGS)

bench: .venv/ready
	$(BIN)/python $(INSTALL) --constraint requirements.txt --editable '.[bench]' \
		|| { echo "CyNetDiff has wheels only for Python 3.11 to 3.13." >&2; exit 1; }
	$(BIN)/python -m benchmarks $(ARGS)

# venv would keep the links to another Python that an earlier attempt has left.
.venv/ready: pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "imitlib needs Python 3.11 or newer. Try: make PYTHON=python3.11")'
	rm -f $(BIN)/python*
	$(PYTHON) -m venv .venv
	$(BIN)/python $(INSTALL) --constraint requirements.txt --editable '.[cluster,excel,lab,test]' \
		|| { echo "If pip found no wheel, use Python 3.11 to 3.15, as in: make PYTHON=python3.13" >&2; exit 1; }
	touch $@

# Needs uv. Writes names and versions only, for every platform.
# Three libraries have no release with wheels for both Python 3.11 and 3.15, so they get two pins.
pins:
	printf '%s; python_version < "3.15"\n%s; python_version >= "3.15"\n' \
		'contourpy<1.4' 'contourpy>=1.4' 'numpy<2.5' 'numpy>=2.5' 'scipy<1.18' 'scipy>=1.18' \
		| uv pip compile --quiet --universal --fork-strategy fewest --python-version 3.11 --all-extras \
		--constraint - --no-header --no-annotate pyproject.toml --output-file requirements.txt
