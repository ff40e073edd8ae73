PYTHON ?= python3
DEMO_ENV := .venv-demo
TEST_ENV := .venv

.PHONY: demo test lint plugin

demo: $(DEMO_ENV)/ready
	$(DEMO_ENV)/bin/cope-geo demo --overwrite

test: $(TEST_ENV)/ready
	$(TEST_ENV)/bin/python -m pytest $(PYTEST_FLAGS)

lint: $(TEST_ENV)/ready
	$(TEST_ENV)/bin/python -m pip install --quiet --editable ".[lint]"
	$(TEST_ENV)/bin/ruff check .
	$(TEST_ENV)/bin/ruff format --check .
	$(TEST_ENV)/bin/mypy

plugin:
	$(PYTHON) qgis_plugin/package.py dist/cope_geo_qgis.zip

$(DEMO_ENV)/ready: pyproject.toml
	$(PYTHON) -m venv $(DEMO_ENV)
	$(DEMO_ENV)/bin/python -m pip install --quiet --editable .
	touch $@

$(TEST_ENV)/ready: pyproject.toml
	$(PYTHON) -m venv $(TEST_ENV)
	$(TEST_ENV)/bin/python -m pip install --quiet --editable ".[dask,test]"
	touch $@
