"""The paper's toy signal and its three noise fields, on 64 x 64 points over [0, 10]²."""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy import fft

from ..base.arrays import Array

SIZE = 64
THRESHOLD = 4 / 3
_AXIS = np.linspace(0, 10, SIZE)
_BUMPS = (((2.6, 5.7), 1.5, 50), ((6.8, 7.8), 2.5, 100), ((7.8, 2.1), 1.3, 50))
_HALF = SIZE // 2


def signal() -> Array:
    """Three normal densities, summed and scaled to a maximum of 3. Rows run up the y axis."""
    x, y = np.meshgrid(_AXIS, _AXIS)
    total = np.zeros((SIZE, SIZE))
    for (x0, y0), variance, weight in _BUMPS:
        total += weight / variance * np.exp(-((x - x0) ** 2 + (y - y0) ** 2) / (2 * variance))
    return 3 * total / total.max()


def noise(kind: int, n: int, generator: np.random.Generator) -> Array:
    """n independent draws of the paper's Noise 1, 2 or 3."""
    white = np.empty((n, SIZE, SIZE), np.float32)
    if kind == 3:
        white[:, _HALF:] = generator.laplace(size=(n, _HALF, SIZE))
        white[:, :_HALF] = generator.standard_t(10, size=(n, _HALF, SIZE))
        return 25 * _gaussian_smooth(white)
    white[:, _HALF:] = generator.standard_normal((n, _HALF, SIZE), np.float32)
    blocks = generator.standard_normal((n, _HALF // 4, SIZE // 4), np.float32)
    white[:, :_HALF] = blocks.repeat(4, axis=1).repeat(4, axis=2)
    return 50 * _gaussian_smooth(white) if kind == 1 else 100 * _laplace_smooth(white)


def unit_noise(shape: tuple[int, ...], reach: float, generator: np.random.Generator) -> Array:
    """Gaussian noise of unit variance, smoothed by exp(-(d / reach)²) with d in cells."""
    kernels = []
    for size in shape[1:]:
        kernel = np.exp(-((np.subtract.outer(np.arange(size), np.arange(size)) / reach) ** 2))
        kernels.append(kernel / np.linalg.norm(kernel, axis=1, keepdims=True))
    first, second = (np.where(k < 1e-12, 0, k).astype(np.float32) for k in kernels)
    return first @ generator.standard_normal(shape, np.float32) @ second.T


def _gaussian_smooth(white: Array) -> Array:
    kernel = np.exp(-(np.subtract.outer(_AXIS, _AXIS) ** 2))
    kernel[kernel < 1e-12] = 0  # subnormal float32 values are slow
    kernel = (kernel / kernel.sum(axis=1, keepdims=True)).astype(np.float32)
    return kernel @ white @ kernel.T


def _laplace_smooth(white: Array) -> Array:
    return _laplace_convolve(white) / _laplace_convolve(np.ones((SIZE, SIZE), np.float32))


def _laplace_convolve(fields: Array) -> Array:
    padded = (2 * SIZE, 2 * SIZE)
    return fft.irfft2(fft.rfft2(fields, padded) * _laplace_spectrum(), padded)[..., :SIZE, :SIZE]


@cache
def _laplace_spectrum() -> Array:
    offset = fft.fftfreq(2 * SIZE, 1 / (2 * SIZE)) * (_AXIS[1] - _AXIS[0])
    return fft.rfft2(np.exp(-np.hypot(offset[:, None], offset)).astype(np.float32))
