"""The sections "Masks" and "Levels of fill" of docs/format-coded.md."""

import math
from collections import defaultdict

import numpy as np
from numpy import float32 as f32

from coded_arithmetic import Decoder, Floats, Integers, exp2, total
from coded_model import Model
from reader import Bit, require


def squared(x: float, times: int = 1) -> float:
    for _ in range(times):
        x *= x
    return x


class Masking:
    def __init__(self, model: Model, exponent: int, version: int) -> None:
        bin_hz, barks, constants = model.extent.rate / (128 * model.extent.U), 0.0, []
        for band in model.bands:
            hz = (band.start + band.end) * bin_hz / 2
            width = (band.end - band.start) * bin_hz / 100
            density = 1 / math.sqrt(1 + squared(hz / 600))
            before, barks = barks, width * density
            distance = min((before + barks) / 2, 8)
            low = squared(500 / hz)
            quiet = min(1 + low + squared(low) / 16 + squared(hz / 6000, 2) + squared(hz / 10000, 4), 1000000)
            gain = math.sqrt(math.sqrt((density if version == 2 else 1) * math.sqrt(quiet)))
            constants.append((width, quiet, gain, exp2(-6 * distance), exp2(-12 * distance)))
        self.width, self.quiet, self.gain, self.up, self.down = np.array(constants, f32).T
        self.exponent = exponent

    def masks(self, variances: Floats, live: Integers) -> Floats:
        """Returns a frame's, by source and band. Those of a source with no live track are never used."""
        power = total(np.where(live[..., None], variances, f32(0)).swapaxes(0, 1)).T
        x = np.zeros_like(power)  # by band and source
        spread = np.zeros_like(power[0])
        for band in range(len(x)):
            x[band] = spread = spread * self.up[band] + power[band] * self.width[band]
        spread = np.zeros_like(power[0])
        for band in reversed(range(len(x))):
            x[band] = x[band] + spread + self.quiet[band]
            spread = (spread + power[band] * self.width[band]) * self.down[band]
        one = 127 << 23
        return ((x.T.view(np.int32) - one >> 7) * self.exponent + one).view(f32) * self.gain


def zone_edges(U: int) -> list[int]:
    edges = [0, 128, 256, 384]
    while edges[-1] < 64 * U:
        edges.append(2 * edges[-2])
    return edges


class FillLevels:
    def __init__(self, model: Model) -> None:
        self.levels = np.full((model.sources, len(zone_edges(model.extent.U)) - 1), 4, np.int64)
        self.changes: defaultdict[tuple[int, int, int], Bit] = defaultdict(Bit)
        self.rises: defaultdict[tuple[int, bool], Bit] = defaultdict(Bit)
        self.further = [Bit() for _ in range(4)]

    def read(self, decoder: Decoder, live: Integers) -> Integers:
        """Returns the next frame's levels, by source and zone."""
        for j in np.flatnonzero(live.any(axis=1)):
            below = 0
            for zone, level in enumerate(self.levels[j].tolist()):
                direction = 0
                if decoder.flag(self.changes[j, zone, abs(below)]):
                    direction = 1 if decoder.flag(self.rises[below + 1, level < 4]) else -1
                    distance = 1
                    while distance < 10 and decoder.flag(self.further[min(distance, 4) - 1]):
                        distance += 1
                    self.levels[j, zone] += direction * distance
                    require(0 <= self.levels[j, zone] <= 10, "level of fill")
                below = direction
        return self.levels.copy()
