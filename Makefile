PYTHON ?= python3
# Many tests start a Python, which must not compile every module anew.
unexport PYTHONDONTWRITEBYTECODE
# Each test process has an R beside it, so threads inside NumPy would only compete.
PYTEST = OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(1)/bin/python -m pytest -q -n auto --maxprocesses 4

.PHONY: demo test test-core lint docs site pictures record benchmark campaign mutation coverage system

demo: .venv/.demo
	.venv/bin/survbridge demo

test: .venv/.dev
	$(call PYTEST,.venv)

# The package from its wheel, with no extra and no R. Without lifelines, pip takes the newest pandas.
test-core: .venv-core/bin/pip
	.venv-core/bin/pip install -q --no-compile ".[test]"
	PATH="$(CURDIR)/.venv-core/bin" R_HOME= $(call PYTEST,.venv-core) -m "not extra"
	cd "$$(mktemp -d)" && PATH="$(CURDIR)/.venv-core/bin" R_HOME= survbridge demo

lint: .venv/.dev
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy

docs: .venv/.dev
	.venv/bin/python -m survbridge.declarations.manual > docs/functions.md
	.venv/bin/python -m survbridge.declarations.manual commands > survbridge/cli/commands.json
	.venv/bin/python -m docs_tools.api
	$(MAKE) site

site: .venv/.dev
	.venv/bin/mkdocs build --strict

pictures: .venv/.dev
	.venv/bin/python -m docs_tools.examples

# Needs the newest R packages: name their library in R_LIBS.
record: .venv/.dev
	.venv/bin/python -m survbridge.validation.bundled
	.venv/bin/python -m tests.validation.everyday

campaign: .venv/.dev
	.venv/bin/python -m benchmarks.campaign

mutation: .venv/.dev
	.venv/bin/python -m benchmarks.mutation

coverage: .venv/.dev
	.venv/bin/python -m benchmarks.coverage

benchmark: .venv-peers/bin/pip | system
	.venv-peers/bin/pip install -q -e . -r benchmarks/requirements.txt
	.venv-peers/bin/python -m benchmarks.speed

system:
	@PYTHON=$(PYTHON) sh .ci/install-system test

.venv/bin/pip .venv-core/bin/pip .venv-peers/bin/pip:
	@PYTHON=$(PYTHON) sh .ci/install-system venv
	$(PYTHON) -m venv $(@:/bin/pip=)

.venv/.demo: pyproject.toml | .venv/bin/pip
	.venv/bin/pip install -q -e ".[baselines]"
	touch $@

# rpy2 is compiled against R, so R comes first, and decides which rpy2 fits.
.venv/.dev: pyproject.toml | .venv/bin/pip system
	.venv/bin/pip install -q --no-compile -e .
	.venv/bin/python -m survbridge.bridge.installation > .venv/rpy2.txt
	.venv/bin/pip install -q --no-compile -e ".[dev]" -r .venv/rpy2.txt
	touch $@
