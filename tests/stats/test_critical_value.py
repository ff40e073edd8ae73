import numpy as np
import pytest
import xarray
from scipy import optimize, stats

import cope_geo as cg
from cope_geo.analysis import sweep, tile_reader
from cope_geo.stats.critical.bootstrap import draw_multipliers
from support import plain
from support.fields import noisy_ramp, on_lonlat

METHODS = ["wild-t", "gaussian", "gkf", "band"]
TIME = np.arange(20.0)
DESIGNS = {
    "mean": (np.ones((20, 1)), np.ones(1)),
    "four columns": (
        np.column_stack([np.ones(20), TIME - 9.5, (TIME - 9.5) ** 2 - 33, TIME % 2]),
        np.array([1, 0, 0, 0.5]),
    ),
}


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize("method", ["wild-t", "gaussian", "band"])
@pytest.mark.parametrize("is_global", [False, True])
def test_the_tuned_path_equals_refitting_each_replicate(method, design, is_global):
    x, w = DESIGNS[design]
    values = noisy_ramp(shape=(12, 30))
    values[:, 3:5, 12:17] = np.nan
    data = on_lonlat(values, west=0, south=-72, step=12) if is_global else values
    result = cg.cope_sets(data, cg.Linear(x, w), 0.2, method=method, n_boot=399, seed=3)
    maxima = plain.maxima(
        values,
        x,
        w,
        0.2,
        method,
        draw_multipliers(20, 399, 3, normal=method == "gaussian"),
        is_global,
    )
    assert result.critical_value == pytest.approx(np.sort(maxima)[359], rel=1e-5)


@pytest.mark.parametrize(
    ("method", "serial"), [*((method, "none") for method in METHODS), ("wild-t", "ar1")]
)
@pytest.mark.parametrize(("cells", "workers"), [(9, 1), (70, 3)])
def test_tile_size_and_worker_count_change_nothing(monkeypatch, method, serial, cells, workers):
    values = np.exp(0.5 * noisy_ramp(shape=(14, 30)))
    values[np.random.default_rng(0).random(values.shape) < 0.02] = np.nan
    mask = np.add.outer(np.arange(14), np.arange(30)) > 7

    def run():
        return cg.cope_sets(
            on_lonlat(values, 0, -84, 12),
            threshold=1.2,
            mask=mask,
            method=method,
            serial=serial,
            n_boot=300,
        )

    whole = run()
    monkeypatch.setattr(tile_reader, "TILE_VALUES", 20 * cells)
    monkeypatch.setattr(sweep, "available_workers", lambda: workers)
    tiled = run()
    assert tiled.critical_value == pytest.approx(whole.critical_value, rel=1e-5)
    np.testing.assert_allclose(tiled.statistic, whole.statistic, rtol=1e-5, atol=1e-6)


def test_the_kinematic_formula_on_a_field_of_known_length():
    """Residuals turn at a steady rate along one straight contour, so L0 = 1 and L1 is known."""
    phase = np.linspace(0, 5, 41)[None, :, None] + np.arange(20)[:, None, None] * 2 * np.pi / 20
    result = cg.cope_sets(np.cos(phase) + np.array([-1.0, 1.0]), threshold=0, method="gkf")
    length = 40 * 2 * np.sin(5 / 40 / 2)
    expected = optimize.brentq(
        lambda a: 2 * (stats.norm.sf(a) + length * np.exp(-a * a / 2) / (2 * np.pi)) - 0.1, 1, 5
    )
    assert result.critical_value == pytest.approx(expected, rel=1e-5)


def test_the_seed_decides_the_result():
    first, again, other = (
        cg.cope_sets(noisy_ramp(), threshold=0, seed=seed).critical_value for seed in (1, 1, 2)
    )
    assert first == again != other


@pytest.mark.parametrize("method", ["gaussian", "gkf"])
def test_with_no_contour_a_contour_method_says_so_and_keeps_to_the_t_quantile(method):
    result = cg.cope_sets(noisy_ramp(), threshold=50, method=method)
    assert result.summary()["method"] == "wild-t"
    assert result.critical_value == pytest.approx(stats.t.ppf(0.9, 19), rel=1e-5)
    assert not result.outer.any()
    assert "no contour" in " ".join(result.warnings)
    assert "far outside the estimates" in " ".join(result.warnings)


def test_below_mirrors_above():
    below = cg.cope_sets(noisy_ramp(), threshold=0.5, direction="below")
    above = cg.cope_sets(-noisy_ramp(), threshold=-0.5)
    np.testing.assert_allclose(below.statistic, above.statistic)
    assert below.inner[:, 0].all()


@pytest.mark.parametrize("method", METHODS)
def test_a_constant_cell_is_classed_by_its_value_and_adds_nothing(method):
    values, masked = noisy_ramp(), noisy_ramp()
    values[:, 5, 13:16], masked[:, 5, 13:16] = [0.2, 0.1, 0.0], np.nan
    result = cg.cope_sets(values, threshold=0.1, method=method)
    assert result.inner[5, 13:16].tolist() == result.outer[5, 13:16].tolist() == [True, True, False]
    assert result.critical_value == pytest.approx(
        cg.cope_sets(masked, threshold=0.1, method=method).critical_value
    )


def test_several_thresholds_share_the_band():
    several = cg.cope_sets(noisy_ramp(), threshold=[-1, 0, 1])
    single = cg.cope_sets(noisy_ramp(), threshold=1, method="band")
    assert several.summary()["method"] == "band"
    assert several.critical_value == single.critical_value
    assert np.array_equal(several.at(1).inner, single.inner)
    assert sorted(several.sets()["threshold"].unique()) == [-1, 0, 1]
    with pytest.raises(cg.CopeError, match="band"):
        cg.cope_sets(noisy_ramp(), threshold=0).at(1)


@pytest.mark.parametrize("method", METHODS)
def test_sets_from_an_estimate_equal_those_of_the_model(method):
    data = on_lonlat(noisy_ramp())
    direct = cg.cope_sets(data, threshold=0.3, method=method)
    mean, stderr = data.mean("member"), data.std("member", ddof=1) / np.sqrt(20)
    given = cg.cope_sets_from_estimate(mean, stderr.T, 5 * data.values + 1, 0.3, method=method)
    assert given.critical_value == pytest.approx(direct.critical_value, rel=1e-5)
    assert given.summary()["sets"][0]["area_km2"] == pytest.approx(
        direct.summary()["sets"][0]["area_km2"], rel=1e-4
    )


def test_arrays_come_back_as_they_were_laid_out():
    data = on_lonlat(noisy_ramp()).isel(lat=slice(None, None, -1)).transpose("lon", "member", "lat")
    mask = (data.lon + 0 * data.lat > 11).values
    result = cg.cope_sets(data, threshold=0, mask=mask)
    np.testing.assert_allclose(result.estimate, data.mean("member").where(mask))
    xarray.testing.assert_allclose(
        result.to_xarray()["estimate"].drop_vars("spatial_ref"), data.mean("member").where(mask)
    )
