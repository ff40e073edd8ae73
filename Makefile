PYTHON ?= python3
DEMO_ENV := .venv-demo
DOCS_ENV := .venv-docs
TEST_ENV := .venv

.PHONY: demo test lint docs plugin

demo: $(DEMO_ENV)/ready
	$(DEMO_ENV)/bin/cope-geo demo --overwrite

test: $(TEST_ENV)/ready
	$(TEST_ENV)/bin/python -m pytest -n auto --maxprocesses 4 --dist loadfile $(PYTEST_FLAGS)

lint: $(TEST_ENV)/ready
	$(TEST_ENV)/bin/python -m pip install --quiet --editable ".[lint]"
	$(TEST_ENV)/bin/ruff check .
	$(TEST_ENV)/bin/ruff format --check .
	$(TEST_ENV)/bin/mypy

# Afresh each time, so that no warning is cached away and no removed page stays.
docs: $(DOCS_ENV)/ready
	rm -rf build/site build/doctrees
	$(DOCS_ENV)/bin/sphinx-build --quiet --fail-on-warning --doctree-dir build/doctrees docs build/site
	$(DOCS_ENV)/bin/python docs/check_site.py build/site
	@echo "Open build/site/index.html"

plugin:
	$(PYTHON) qgis_plugin/package.py dist/cope_geo_qgis.zip

$(DEMO_ENV)/ready: pyproject.toml
	$(PYTHON) -m venv $(DEMO_ENV)
	$(DEMO_ENV)/bin/python -m pip install --quiet --editable .
	touch $@

$(DOCS_ENV)/ready: pyproject.toml
	$(PYTHON) -m venv $(DOCS_ENV)
	$(DOCS_ENV)/bin/python -m pip install --quiet --editable ".[docs]"
	touch $@

$(TEST_ENV)/ready: pyproject.toml
	$(PYTHON) -m venv $(TEST_ENV)
	$(TEST_ENV)/bin/python -m pip install --quiet --editable ".[dask,test]"
	touch $@
