"""The ZIP meets the plugin site's rules, and the core keeps to what QGIS has."""

import ast
import configparser
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import cope_geo

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="module")
def plugin_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("zip")
    subprocess.run([sys.executable, ROOT / "qgis_plugin/package.py", folder / "p.zip"], check=True)
    assert (folder / "p.zip").stat().st_size < 25e6
    with zipfile.ZipFile(folder / "p.zip") as archive:
        archive.extractall(folder / "out")
    (top,) = (folder / "out").iterdir()
    return top


def imports(path):
    """Absolute module names, with relative ones resolved to files' dotted paths."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"), feature_version=(3, 9))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield (
                path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
                if node.level
                else node.module
            )


def test_the_zip_has_what_the_site_requires(plugin_folder):
    metadata = configparser.ConfigParser(interpolation=None)
    metadata.read(plugin_folder / "metadata.txt")
    general = metadata["general"]
    assert plugin_folder.name == "cope_geo_qgis"
    assert all(
        general[key]
        for key in (
            "name",
            "description",
            "about",
            "author",
            "email",
            "homepage",
            "tracker",
            "repository",
        )
    )
    assert [
        general[key]
        for key in ("version", "qgisMinimumVersion", "qgisMaximumVersion", "hasProcessingProvider")
    ] == [cope_geo.__version__, "3.22", "4.99", "yes"]
    assert all(
        (plugin_folder / name).is_file()
        for name in ("__init__.py", "LICENSE", general["icon"], "cope_geo/sample_rasters/README.md")
    )
    assert not [
        path
        for path in plugin_folder.rglob("*")
        if path.suffix in (".pyc", ".so") or path.name.startswith(("test_", "tests", "."))
    ]


def test_bandit_finds_nothing(plugin_folder):
    process = subprocess.run(
        [sys.executable, "-m", "bandit", "-q", "--ignore-nosec", "-r", plugin_folder],
        capture_output=True,
        text=True,
    )
    assert process.returncode == 0, process.stdout


def test_the_core_imports_only_numpy_and_pyproj(plugin_folder):
    for path in plugin_folder.rglob("*.py"):
        is_core = "cope_geo" in path.relative_to(plugin_folder).parts
        allowed = {
            "numpy",
            "pyproj",
            *sys.stdlib_module_names,
            *(() if is_core else ("qgis", "osgeo")),
        }
        for name in imports(path):
            assert (
                name.split(".")[0] in allowed
                if isinstance(name, str)
                else name.is_dir() or name.with_suffix(".py").is_file()
            ), (path, name)


def test_the_samples_stay_under_two_megabytes():
    """GDAL leaves statistics beside a raster that QGIS has drawn. Git ignores those."""
    paths = (ROOT / "sample_rasters").glob("*.*")
    assert sum(path.stat().st_size for path in paths if not path.name.endswith(".aux.xml")) < 2e6
