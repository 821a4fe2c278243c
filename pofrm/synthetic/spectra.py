"""Synthetic spectra with gaps and a known β, as an example of a table of curves."""

import numpy as np
import pandas as pd

WAVELENGTHS = np.arange(850, 1051, 4)
BETA = 0.2 * np.sin(2 * np.pi * (WAVELENGTHS - 850) / 200)
_SAMPLES = 200


def example_table() -> pd.DataFrame:
    """Make a wide table. `fat` follows the whole spectrum through `BETA`, and `grade` cuts it into three classes."""
    rng = np.random.default_rng(0)
    peaks = np.exp(-(((WAVELENGTHS - np.linspace(850, 1050, 10)[:, None]) / 20) ** 2))
    spectra = 2 + rng.normal(0, 0.3, (_SAMPLES, 1)) + rng.normal(0.5, 0.25, (_SAMPLES, len(peaks))) @ peaks
    fat = 20 + np.trapezoid(spectra * BETA, WAVELENGTHS) + rng.normal(0, 1, _SAMPLES)
    spectra += rng.normal(0, 0.01, spectra.shape)
    for spectrum in spectra[::2]:
        length = rng.integers(5, 14)
        start = rng.integers(len(spectrum) - length + 1)
        spectrum[start : start + length] = np.nan
    table = pd.DataFrame(spectra.round(4), columns=WAVELENGTHS)
    table.insert(0, "sample", [f"S{number:03}" for number in range(1, _SAMPLES + 1)])
    return table.assign(fat=fat.round(2), grade=np.array(["lean", "medium", "rich"])[np.digitize(fat, [18, 22])])
