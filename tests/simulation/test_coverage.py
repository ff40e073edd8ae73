"""A quick, seeded guard on coverage. benchmarks/coverage_table.py measures it properly."""

import json

import numpy as np
import pytest
import xarray
from cases.maps import cases, of_real_noise
from cases.trials import measure, the_papers
from scipy import stats
from threadpoolctl import threadpool_limits

import cope_geo as cg
from cope_geo.job.settings import Settings
from cope_geo.simulation import paper
from cope_geo.simulation.fields import noise, signal
from cope_geo.simulation.paper import covers
from support.fields import noisy_ramp

QUICK = Settings((0.0,), n_boot=500)
TRIALS = 150


@pytest.fixture(autouse=True)
def one_blas_thread():
    """As in a real run. On products this small, more threads only wait for each other."""
    with threadpool_limits(1):
        yield


LEAST = stats.binom.ppf(0.001, TRIALS, 0.87) / TRIALS  # 78%: what 87% gives in 999 runs of 1,000


@pytest.mark.parametrize(
    ("key", "decided"),
    [
        ("trend", 0.35),
        ("n10", 0.35),
        ("flat", 0),
        ("coherent", 0.35),
        ("groups", 0.35),
        ("long-clouds", 0.3),
        ("events", 0.45),
        ("events-rare", 0.45),
        ("counts-rare", 0.5),
        ("rain", 0.45),
        ("lognormal", 0.28),
        ("part-skewed", 0.4),
    ],
)
def test_at_least_78_percent_of_the_trials_are_covered_and_much_is_decided(key, decided):
    found = measure(cases()[key], TRIALS, QUICK)
    assert found.covered >= LEAST
    assert found.decided >= decided


def test_as_many_are_covered_on_the_noise_of_a_climate_model(data):
    members = xarray.load_dataset(data / "pcm_members.nc", decode_times=False)
    runs = next(one for one in members.data_vars.values() if one.ndim == 4).values
    found = measure(of_real_noise(runs, "PCM")["change"], TRIALS, QUICK)
    assert found.covered >= LEAST
    assert found.decided >= 0.33


@pytest.mark.parametrize("key", ["n10", "long", "events"])
def test_the_same_guard_fails_the_papers_method(key):
    assert measure(cases()[key], 60, QUICK, the_papers).covered < LEAST


def test_inclusion_is_also_tested_between_cells():
    excess = np.array([[-1.0, 1.0]])
    assert covers(np.array([[-1.0, 2.0]]), 3, excess)
    assert not covers(np.array([[2.0, 9.0]]), 3, excess)


def series(rho, n=60):
    values = np.random.default_rng(4).normal(size=(n, 20, 40))
    for j in range(1, n):
        values[j] = rho * values[j - 1] + np.sqrt(1 - rho**2) * values[j]
    return values + np.linspace(-1, 1, 20)[:, None]


def test_auto_corrects_dated_layers_only_when_they_call_for_it():
    def run(rho, dates, **options):
        return cg.cope_sets(
            cg.open_stack(series(rho), dates=dates), threshold=0, n_boot=500, **options
        ).summary()

    corrected = run(0.5, "1961-2020")
    assert corrected["ar1"] == pytest.approx(0.5, abs=0.02)
    assert corrected["serial"] == run(0.5, None, serial="long")["serial"] == "long"
    assert f"factor of {corrected['stderr_factor']:.2f}" in " ".join(corrected["notes"])
    assert "corrected as AR(1)" in " ".join(run(0.5, None, serial="ar1")["notes"])
    assert run(0.0, "1961-2020")["stderr_factor"] < 1.05
    assert run(0.5, None)["serial"] == "none"
    assert run(0.5, None, serial="ar1")["ar1"] == pytest.approx(corrected["ar1"], abs=0.01)
    assert "left in the residuals" in " ".join(run(0.5, "1961-2020", serial="none")["warnings"])


def test_the_coefficient_follows_the_map():
    rho = np.repeat([0.0, 0.6], 20)
    result = cg.cope_sets(series(rho), threshold=0, serial="ar1", n_boot=500)
    ratio = result.stderr / np.sqrt((1 + rho) / (1 - rho) / 60)
    # One coefficient for the whole map would give 1.4 and 0.7.
    assert (ratio[:, :12].mean(), ratio[:, 28:].mean()) == pytest.approx((1, 1), abs=0.1)


@pytest.mark.parametrize(
    ("values", "options", "words"),
    [
        (noisy_ramp(n=5), {}, "very few layers"),
        (np.exp(1.2 * noisy_ramp(n=40)), {}, "strongly skewed"),
        (noisy_ramp(), {"confidence": 0.99, "n_boot": 1000}, "5,000 or more"),
        (noisy_ramp(), {"method": "gaussian"}, "covers less often"),
        (series(0.9), {"serial": "ar1"}, "very strongly correlated"),
        (series(0.9), {"serial": "long"}, "as long as the record"),
        (series(0.0, n=15), {"serial": "long"}, "too few to show variation over decades"),
    ],
)
def test_doubts_are_warnings(values, options, words):
    with pytest.warns(cg.CopeWarning) as caught:
        cg.cope_sets(values, threshold=1, **options)
    assert words in " ".join(str(warning.message) for warning in caught)


def test_ordinary_data_raises_no_doubt():
    assert cg.cope_sets(noisy_ramp(), threshold=1).warnings == []


def test_the_approximations_of_the_supremum_agree_with_its_distribution():
    generator = np.random.default_rng(0)
    level = np.quantile(paper.true_suprema(2000, generator), [0.9])
    fit = paper.mean_fitter(60)(noise(1, 60, generator).reshape(60, -1))
    assert np.ravel(paper.approximations(fit, level, Settings((0.0,)))) == pytest.approx(
        [0.9, 0.9], abs=0.03
    )
    assert signal().max() == pytest.approx(3)


def test_simulate_prints_the_table_and_draws_the_figure(cli, tmp_path):
    status, out, _ = cli(
        "simulate", "--trials", 40, "--n", 60, "--boot", 300, "--json", "--plot", tmp_path / "s.png"
    )
    rows = json.loads(out)["rows"]
    assert (status, [row["noise"] for row in rows]) == (0, [1, 2, 3])
    assert 0.75 < np.mean([row["plug_in"] for row in rows]) < 0.96
    assert (tmp_path / "s.png").read_bytes().startswith(b"\x89PNG")
