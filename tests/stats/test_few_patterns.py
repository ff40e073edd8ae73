"""With few layers, each pattern of signs is worked out once."""

import numpy as np
import pytest

import cope_geo as cg
from cope_geo.stats.critical.bootstrap import draw_multipliers, upper_quantile


@pytest.mark.filterwarnings("ignore::cope_geo.CopeWarning")
def test_the_critical_value_is_that_of_refitting_every_replicate():
    # Cells of very unequal spread cannot borrow their variance, so the bootstrap decides.
    generator, n = np.random.default_rng(0), 9
    values = generator.normal(size=(n, 1, 2)) * [1, 1000]
    dates = f"2001-{2000 + n}"
    stack = cg.open_stack(values, dates=dates)
    result = cg.cope_sets(stack, cg.Mean(), 0, method="band", n_boot=999, serial="none")
    residuals = (values - values.mean(axis=0)).reshape(n, -1)
    flipped = draw_multipliers(n, 999, 0, normal=False)[:, :, None] * residuals
    t = flipped.mean(axis=1) / flipped.std(axis=1, ddof=1) * np.sqrt(n)
    expected = upper_quantile(np.abs(t).max(axis=1), 0.9)
    assert result.critical_value == pytest.approx(expected, rel=1e-4)
