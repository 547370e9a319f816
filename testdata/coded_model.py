"""The sections "Extent" and "The model" of docs/format-coded.md."""

import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy import float32 as f32

from coded_arithmetic import Decoder, Floats, Integers, exp2, hold, total
from reader import Adaptive, Bit, require, starts


class Extent:
    """Segment i's samples, from `start` up to `end`, and the overhang on each side of it."""

    def __init__(self, rate: int, length: int, segments: int, i: int) -> None:
        self.rate, self.index, self.U = rate, i, 16
        while 1000 * self.U < 3 * rate:
            self.U *= 2
        V = min(2 * self.U, length // segments // 2)
        self.before = V if i > 0 else 0
        self.after = V if i < segments - 1 else 0
        self.start = i * length // segments - self.before
        self.end = (i + 1) * length // segments + self.after
        self.length = self.end - self.start


@dataclass
class Frame:
    start: int
    size: int  # in samples, and in bins
    level: int
    overlap: int


@dataclass
class Band:
    start: int  # in bins of level 6
    end: int
    octave: int


class Cells:
    """The cells of a frame."""

    def __init__(self, bands: list[Band], level: int) -> None:
        span = 1 << 6 - level
        self.bands = bands
        self.runs = list(pairwise([0] + [n + 1 for n, band in enumerate(bands) if band.end % span == 0]))
        self.bins = [range(bands[first].start // span, bands[end - 1].end // span) for first, end in self.runs]
        self.of_bin = np.array([cell for cell, bins in enumerate(self.bins) for _ in bins])
        self.octaves = np.array([bands[end - 1].octave for _, end in self.runs])

    def pool(self, x: Floats) -> Floats:
        """Turns the last axis from bands to cells."""
        bins = np.array([band.end - band.start for band in self.bands], f32)
        pooled = [x[..., first] if end - first == 1
                  else total((x[..., first:end] * bins[first:end]).T).T / bins[first:end].sum()
                  for first, end in self.runs]
        return np.stack(pooled, axis=-1)


@dataclass
class Factor:
    step: int
    least: int
    levels: Integers

    def values(self) -> Floats:
        table = [exp2(((n - 1) * self.step - 32 * self.least) / 32) if n else 0
                 for n in range(self.levels.max(initial=0) + 1)]
        return np.array(table, f32)[self.levels]


class Model:
    """All that a `classic` payload holds, and the first part of a `coded` one."""

    def __init__(self, decoder: Decoder, extent: Extent, sources: int, channels: int) -> None:
        self.extent, self.sources, self.channels, tracks = extent, sources, channels, sources * channels
        self.scales = read_scales(decoder, sources)
        self.a = [exp2((scale - self.scales[0]) / 4) for scale in self.scales]
        self.floors = [decoder.bits(6) for _ in range(tracks)]
        self.steepness = decoder.bits(3)
        self.frames = read_frames(decoder, extent)
        self.widths, self.bands = read_bands(decoder, extent.U)
        require(tracks * len(self.frames) * len(self.bands) <= 1 << 25, "model too large")
        self.live = read_live(decoder, tracks, len(self.frames)).reshape(sources, channels, -1)
        K = decoder.uint()
        require(K <= 256, "too many components")
        gaussians = decoder.bits(1) == 1
        self.factors = [read_factor(decoder, K, columns, gaussians)
                        for columns in (tracks, len(self.frames), len(self.bands))]
        self.Q, self.H, self.W = (factor.values() for factor in self.factors)

    def variances(self, f: int) -> Floats:
        """Returns frame f's, by source, channel and band."""
        variances = np.array([[2.0 ** -floor] * len(self.bands) for floor in self.floors], f32)
        for q, h, w in zip(self.Q, self.H, self.W):
            if w.any():
                variances += np.outer(np.minimum(q * h[f], f32(2 ** 60)), w / w.max())
        return variances.reshape(self.sources, self.channels, -1)

    def cells(self, f: int) -> Cells:
        return Cells(self.bands, self.frames[f].level)

    def symbols(self) -> list[int]:
        """Returns the model's part of the digest."""
        symbols = [*self.scales, *self.floors, self.steepness]
        for f, frame in enumerate(self.frames):
            symbols += [frame.level, frame.overlap, *self.live[:, :, f].flat]
        symbols += self.widths
        for factor in self.factors:
            symbols += [factor.step, factor.least, *factor.levels.flat]
        return symbols


def read_scales(decoder: Decoder, sources: int) -> list[int]:
    scales, model = [decoder.bits(10) - 512], Adaptive()
    for _ in range(1, sources):
        scales.append(scales[0] + decoder.int(model))
        require(abs(scales[-1] - scales[0]) <= 64, "scale")
    return scales


def read_frames(decoder: Decoder, extent: Extent) -> list[Frame]:
    size = [[Bit() for _ in range(6)] for _ in range(7)]
    lap = [[Bit() for _ in range(6)] for _ in range(2)]
    frames: list[Frame] = []
    start, before = 0, 4
    while start < extent.length:
        level, overlap = decoder.unary(size[before]), 0
        if frames:
            widest = min(before, level)
            overlap = widest - decoder.unary(lap[level == before][:widest])
        frames.append(Frame(start, extent.U << level, level, overlap))
        start, before = start + frames[-1].size, level
    return frames


def read_bands(decoder: Decoder, U: int) -> tuple[list[int], list[Band]]:
    """Returns each octave's width, and the bands."""
    widths: list[int] = []
    bands: list[Band] = []
    model, width, start, end = Adaptive(), 0, 0, 32
    while end <= 64 * U:
        width += decoder.int(model)
        require(0 <= width < (end - start).bit_length(), "width of a band")
        bands += [Band(edge, edge + (1 << width), len(widths)) for edge in range(start, end, 1 << width)]
        require(len(bands) <= 8192, "too many bands")
        widths.append(width)
        start, end = end, 2 * end
    return widths, bands


def read_live(decoder: Decoder, tracks: int, frames: int) -> Integers:
    models, live = [Bit(), Bit()], np.zeros((tracks, frames), np.int64)
    for track in live:
        before = True
        for f in range(frames):
            track[f] = before = decoder.flag(models[before])
    return live


def read_factor(decoder: Decoder, rows: int, columns: int, gaussians: bool) -> Factor:
    step, least = decoder.bits(10), decoder.bits(6)
    require(step >= 1, "step of a factor")
    top = min(1023, 1 + (60 + least) * 32 // step)
    levels = (read_gaussian_levels if gaussians else read_mixed_levels)(decoder, rows, columns, top)
    return Factor(step, least, np.array(levels, np.int64).reshape(rows, columns))


def read_gaussian_levels(decoder: Decoder, rows: int, columns: int, top: int) -> list[int]:
    first = decoder.bits(8)
    gaussians = [(share, decoder.bits(13), decoder.bits(13) + 1) for share in (first, 256 - first)]

    def density(s: int, n: int) -> float:
        share, mean, deviation = gaussians[s]
        z = (8 * n - mean) / deviation
        return share / deviation * exp2(max(z * z * (-math.log2(math.e) / 2), -64))

    table = starts([1 + int((density(0, n) + density(1, n)) * 2 ** 32) for n in range(top + 1)], 0)
    levels = [decoder.symbol(0, table) for _ in range(rows * columns)]
    require(all(0 <= level <= top for level in levels), "level of a factor")
    return levels


@dataclass
class Predictor:
    logit: f32 = f32(0)
    seen: int = 0


def divide(x: int, y: int) -> int:
    """Rounds towards zero."""
    return int(x / y)


def read_mixed_levels(decoder: Decoder, rows: int, columns: int, top: int) -> list[int]:
    predictors: defaultdict[tuple[int, tuple[int, ...], int], Predictor] = defaultdict(Predictor)
    contexts: list[tuple[int, ...]]

    def mixed(node: int) -> bool:
        chosen = [predictors[context, value, node] for context, value in enumerate(contexts)]
        result, miss = decoder.decide(sum((predictor.logit for predictor in chosen), f32(0)))
        for predictor in chosen:
            predictor.logit += miss * (f32(0.015) + f32(2) / f32(predictor.seen + 6))
            predictor.seen += 1
        return result

    levels, trend = [], [0] * columns
    for _ in range(rows):
        a = b = c = mean = motion = 0
        for i in range(columns):
            contexts = [(0,), (min(a, 15),), (hold(a - b, -3, 3), hold(a - c, -2, 2)),
                        (hold(divide(16 * a - mean, 8), -6, 6),), (hold(divide(trend[i], 12), -4, 4),),
                        (min(divide(motion, 3), 7),)]
            level = a
            if mixed(0):
                up = a == 0 or (a < top and mixed(1))
                distance = 1
                while distance < (top - a if up else a) and mixed((6 if up else 1) + min(distance, 5)):
                    distance += 1
                level = a + distance if up else a - distance
            trend[i] += 16 * hold(level - a, -2, 2) - divide(trend[i], 8)
            mean += divide(16 * level - mean, 4)
            motion += 2 * min(abs(level - a), 3) - divide(motion + 7, 8)
            a, b, c = level, a, b
            levels.append(level)
    return levels
