"""The functions of time on which slopes may depend: only those that the runs show a need for."""

import numpy as np
from scipy import fft, linalg

from simvrt.arrays import Floats
from simvrt.vrt.martingale import constants
from simvrt.vrt.martingale.shrinkage import TINY

_CLEAR_TREND, _CLEAR_CYCLE = 4, 12  # times what chance would give
_LEAST_TREND, _LEAST_CYCLE = 0.1, 0.2  # of the variance between runs
_FEWEST_CYCLES = 3.5  # the tents follow slower ones
_PADDING = 8  # which finds a cycle's length to within an eighth of a turn in the whole window
_HARMONICS = np.array([1, 2])
_RUNS = 24  # are enough to tell


def clock_of(signals: Floats, start: int) -> Floats:
    """Edge × function, from `signals` that are run × slice × anything."""
    slices, signals = signals.shape[1], signals[:_RUNS, start:]
    means = signals.mean(axis=0)
    errors = signals - means
    spread = (errors**2).mean(axis=0).sum(axis=0) + np.float32(1e-20)
    means -= means.mean(axis=0)
    places = np.linspace(0, constants.TENTS - 1, slices + 1)
    tents = np.maximum(0, 1 - np.abs(places[:, None] - np.arange(constants.TENTS)))
    basis = linalg.orth(tents[1 + start :] - tents[1 + start :].mean(axis=0)).astype(np.float32)

    trend = ((basis.T @ means) ** 2).sum(axis=0)
    chance = ((basis.T @ errors) ** 2).sum(axis=1).mean(axis=0) / (len(signals) - 1)
    shown = np.where(trend > _CLEAR_TREND * chance, (trend - chance) / spread, 0).max(initial=0)
    functions = [tents * min(shown, 1) ** 0.5 if shown > _LEAST_TREND else tents[:, :0]]
    if frequency := _frequency(means - basis @ (basis.T @ means), errors, spread):
        turns = frequency * _HARMONICS[frequency * _HARMONICS <= 0.5]
        angles = 2 * np.pi * np.arange(slices + 1)[:, None] * turns
        functions += [np.cos(angles) / np.sqrt(2), np.sin(angles) / np.sqrt(2)]
    return np.hstack(functions).astype(np.float32)


def _frequency(means: Floats, errors: Floats, spread: Floats) -> float:
    """In turns a slice, of the cycle that shows in the most signals; 0 if none does."""
    count = len(means)
    power = np.abs(fft.rfft(means, _PADDING * count, axis=0)) ** 2
    chance = (np.abs(fft.rfft(errors, axis=1)) ** 2).mean(axis=0) / (len(errors) - 1)
    chance = chance.repeat(_PADDING, axis=0).take(np.arange(len(power)), axis=0, mode="clip")
    shares = np.where(power > _CLEAR_CYCLE * chance, 2 * power / count / (spread + TINY), 0)
    # No one signal decides, and among equals the stronger wins.
    votes = shares.clip(0, 1).sum(axis=1) + 1e-3 * shares.sum(axis=1).clip(0, 100)
    frequencies = fft.rfftfreq(_PADDING * count)
    votes[frequencies < _FEWEST_CYCLES / count] = 0
    return float(frequencies[votes.argmax()]) if votes.max() > _LEAST_CYCLE else 0.0
