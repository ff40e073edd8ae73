"""The method's formulas, written as plainly as possible in float64, one replicate at a time."""

import numpy as np


def fit(y, x, w):
    """`y` is (n, cells). Returns the estimate, its standard error and the residuals."""
    coefficients = np.linalg.lstsq(x, y, rcond=None)[0]
    residuals = y - x @ coefficients
    variance = (residuals**2).sum(axis=0) / (len(x) - x.shape[1])
    return w @ coefficients, np.sqrt(variance * (w @ np.linalg.inv(x.T @ x) @ w)), residuals


def by_power(multipliers, values, x, w):
    """Undated layers take the multipliers in the order of their squared unit residuals."""
    y = values.reshape(len(values), -1).astype(float)
    residuals = fit(y[:, ~np.isnan(y[0])], x, w)[2]
    power = np.sum(residuals**2 / np.sum(residuals**2, axis=0), axis=1)
    return multipliers[:, np.argsort(np.argsort(power))]


def contour_points(excess, wraps=False):
    height, width = excess.shape
    points = []
    for row, col in np.ndindex(height, width):
        for other in ((row + 1, col), (row, (col + 1) % width if wraps else col + 1)):
            if other[0] < height and other[1] < width:
                here, there = excess[row, col], excess[other]
                if not np.isnan(here + there) and (here >= 0) != (there >= 0):
                    points.append(
                        (row * width + col, other[0] * width + other[1], here / (here - there))
                    )
    return points


def maxima(values, x, w, threshold, method, multipliers, wraps=False, allowance=0):
    multipliers = by_power(multipliers, values, x, w)
    y = np.nan_to_num(values.reshape(len(values), -1).astype(float))
    valid = ~np.isnan(values[0]).ravel()
    estimate, stderr, residuals = fit(y, x, w)
    with np.errstate(all="ignore"):
        t = (estimate - threshold) / stderr
        first, second, share = map(
            np.array,
            zip(
                *contour_points(
                    np.where(valid, estimate - threshold, np.nan).reshape(values.shape[1:]), wraps
                )
            ),
        )
        found, distance = [], np.maximum(np.abs(t) - allowance, 0)
        for g in multipliers.astype(float):
            if method == "gaussian":
                field = g @ residuals / np.linalg.norm(residuals, axis=0)
            else:
                field = np.divide(*fit(g[:, None] * residuals, x, w)[:2])
            on_contour = np.abs(field[first] * (1 - share) + field[second] * share).max()
            off_contour = (np.abs(field) - distance)[valid & (distance < 2)].max(initial=0)
            found.append(
                {
                    "gaussian": on_contour,
                    "wild-t": max(on_contour, off_contour),
                    "band": np.abs(field[valid]).max(),
                }[method]
            )
    return np.array(found)


def one_cell(y, x, w, rho, signs, *, restore_leverage):
    """Generalised least squares on the layers that the cell has, refitted under each row of signs.

    Returns the estimate, its standard error, the degrees of freedom, the unit residuals and T*.
    """
    here = np.flatnonzero(~np.isnan(y))
    root = np.linalg.cholesky(rho ** np.abs(np.subtract.outer(here, here)))
    x = np.linalg.solve(root, x[here])
    (estimate,), (stderr,), residuals = fit(np.linalg.solve(root, y[here])[:, None], x, w)
    unit = np.zeros(len(y))
    unit[here] = residuals[:, 0] / np.linalg.norm(residuals)
    if restore_leverage:
        residuals /= np.sqrt(1 - np.diag(x @ np.linalg.pinv(x)))[:, None]
    stars = np.divide(*fit(signs.T[here] * residuals, x, w)[:2])
    return estimate, stderr, len(here) - x.shape[1], unit, stars
