"""NumPy's peers, on windows of interleaved ci16_le.

usage: arrays.py FILE SECONDS pairs|music|music2 ELEMENTS SNAPSHOTS RADIUS_WAVELENGTHS

Prints the best time for a pass over the file, then the last window's answer.
"""

import sys
import time
from collections.abc import Callable

import numpy as np

Step = Callable[[np.ndarray], np.ndarray]


def pairs(window: np.ndarray) -> np.ndarray:
    """The products across the circle as real and imaginary parts, then the powers."""
    parts = window.astype(np.float32)
    x = parts.view(np.complex64)
    half = x.shape[1] // 2
    products = (x[:, :half] * x[:, half:].conj()).sum(axis=0)
    squares = np.einsum("ij,ij->j", parts, parts)
    return np.concatenate([products.view(np.float32), squares[::2] + squares[1::2]]) / (len(x) * 32768.0**2)


def music(elements: int, radius_wavelengths: float, sources: int) -> Step:
    """2-D MUSIC for one or two sources on a 1° grid, whose steering vectors are made once."""
    azimuth, elevation = (grid.ravel() for grid in np.meshgrid(np.arange(360.0), np.arange(90.0)))
    bearing = np.radians(azimuth)[:, None] - 2 * np.pi * np.arange(elements) / elements
    phase = 2 * np.pi * radius_wavelengths * np.cos(np.radians(elevation))[:, None] * np.cos(bearing)
    conjugate_steering = np.exp(-1j * phase).astype(np.complex64)

    def step(window: np.ndarray) -> np.ndarray:
        x = window.astype(np.float32).view(np.complex64)
        vectors = np.linalg.eigh(x.T @ x.conj())[1]
        # The least projection on the noise subspace is the greatest on the signals' vectors.
        spectrum = sum(np.abs(conjugate_steering @ np.ascontiguousarray(vectors[:, -1 - k])) ** 2 for k in range(sources))
        if sources == 1:
            peak = np.argmax(spectrum)
            return np.array([azimuth[peak], elevation[peak]])
        ridge = spectrum.reshape(90, 360).max(axis=0)
        peaks = np.flatnonzero((ridge > np.roll(ridge, 1)) & (ridge >= np.roll(ridge, -1)))
        return np.sort(peaks[np.argsort(ridge[peaks])[-sources:]])

    return step


def main(path: str, seconds: str, method: str, elements: str, snapshots: str, radius_wavelengths: str) -> None:
    windows = np.fromfile(path, "<i2").reshape(-1, int(snapshots), 2 * int(elements))
    step = pairs if method == "pairs" else music(int(elements), float(radius_wavelengths), 2 if method == "music2" else 1)
    step(windows[0])
    times: list[float] = []
    while sum(times) < float(seconds):
        start = time.perf_counter()
        answers = [step(window) for window in windows]
        times.append(time.perf_counter() - start)
    print(min(times), *answers[-1])


if __name__ == "__main__":
    if len(sys.argv) != 7:
        sys.exit(__doc__)
    main(*sys.argv[1:])
