"""Names that users' scripts and saved models rely on. These lists may grow, and never shrink."""

import inspect
import sqlite3
from contextlib import closing

import pytest

import cope_geo as cg
from cope_geo import samples
from cope_geo.cli.parser import build_parser

ARGUMENTS = {
    cg.open_stack: "source variable select dates crs nodata duplicates",
    cg.cope_sets: "stack model threshold confidence direction mask method serial n_boot seed",
    cg.cope_sets_from_estimate: "estimate stderr residuals threshold confidence direction mask "
    "method n_boot seed",
    cg.Mean: "period",
    cg.Change: "baseline future detrend",
    cg.Trend: "per period",
    cg.Difference: "before after paired",
    cg.Linear: "design contrast weights covariance",
    cg.Stack.seasonal: "self season aggregate",
    cg.CopeResult.to_file: "self path to_crs regions overwrite",
    cg.CopeResult.to_html: "self path regions overwrite",
}
FLAGS = (
    "threshold below variable select season aggregate dates duplicates crs nodata mask method "
    "serial confidence boot seed scheduler output to-crs regions report plot rasters overwrite "
    "json quiet"
)
OWN_FLAGS = {
    "mean": "period",
    "change": "baseline future no-detrend",
    "trend": "per period",
    "difference": "before after paired",
    "linear": "design contrast weights",
}
FIELDS = {
    "classes": "class label threshold confidence area_km2",
    **dict.fromkeys(("inner", "estimated", "outer"), "threshold confidence area_km2"),
    "contour": "threshold confidence",
    "regions": "verdict threshold confidence area_km2 km2_in km2_uin km2_uout km2_out km2_none "
    "share_in share_uin share_uout share_out share_none",
    "cope_run": "format software inputs model settings method confidence seed a n units warnings "
    "notes command layers",
}
KEYS = (
    "model method confidence direction critical_value n n_boot seed serial ar1 units warnings "
    "notes sets"
)
CHOICES = {  # a saved QGIS model stores a choice by its position
    "per": "decade year century",
    "direction": "above below",
    "aggregate": "mean sum min max",
    "method": "wild-t gaussian gkf band",
    "serial": "auto none ar1",
    "duplicates": "refuse first last",
}


def test_arguments_keep_their_names_and_order():
    for function, names in ARGUMENTS.items():
        assert f"{' '.join(inspect.signature(function).parameters)} ".startswith(f"{names} ")


def test_commands_keep_their_flags():
    commands = build_parser()._subparsers._group_actions[0].choices
    for command, own in OWN_FLAGS.items():
        released = {f"--{name}" for name in f"{FLAGS} {own}".split()}
        assert released <= set(commands[command]._option_string_actions)


def test_outputs_keep_their_layers_fields_and_keys(tmp_path):
    result = cg.cope_sets(samples.sample_path(samples.CLIMATE), cg.Mean((1971, 1999)), 290)
    assert set(KEYS.split()) <= set(result.summary())
    result.to_file(tmp_path / "a.gpkg", regions=samples.sample_path(samples.COUNTRIES))
    with closing(sqlite3.connect(tmp_path / "a.gpkg")) as database:
        for layer, names in FIELDS.items():
            fields = database.execute("SELECT name FROM pragma_table_info(?)", [layer])
            assert set(names.split()) <= {name for (name,) in fields}


@pytest.mark.qgis
def test_the_plugins_choices_keep_their_positions(qgis):
    for name, released in CHOICES.items():
        assert " ".join(qgis.call("choices", name)).startswith(released)
