"""The sections "Neighbours", "Magnitudes" and "Signs" of docs/format-coded.md."""

import math
from pathlib import Path

import numpy as np
from numpy import float32 as f32

from coded_arithmetic import Decoder, Floats, hold, rough, total
from coded_axes import Axis
from coded_model import Model
from reader import require

WEIGHTS = Path(__file__).resolve().parent.parent / "internal" / "coded" / "payload"

# Rows go on with so many zeros, which also serve the negative indices below bin 0.
MARGIN = 10


def towards(x: Floats, y: Floats, r: float) -> Floats:
    result = x * (1 - r) + y * r
    result[result < 2 ** -10] = 0
    return result


class Neighbours:
    """A track's rows. A pair is an array of two numbers: size and spread."""

    def __init__(self) -> None:
        self.now, self.last, self.older, self.oldest = np.zeros((4, MARGIN, 2), f32)
        self.index, self.below = [0] * MARGIN, np.zeros(2, f32)

    def start_frame(self, bins: int, jump: int) -> None:
        def resized(row: Floats) -> Floats:
            row = row[:-MARGIN]
            if not row.size:  # before the first frame
                row = np.zeros((bins, 2), f32)
            elif jump > 0:
                row = row.repeat(1 << jump, axis=0)
            elif jump < 0:
                row = total(row.reshape(bins, -1, 2).swapaxes(0, 1)) * 2.0 ** jump
            return np.pad(row, ((0, MARGIN), (0, 0)))

        self.older = resized(towards(self.older, self.last, 1 / 2))
        self.oldest = resized(towards(self.oldest, self.last, 1 / 16))
        self.last = resized(self.now)
        self.now, self.index, self.below = np.zeros_like(self.last), [0] * len(self.last), np.zeros(2, f32)

    def record(self, b: int, index: int, sigma: f32) -> None:
        self.now[b], self.index[b] = (abs(index), sigma), index
        self.below = towards(self.below, self.now[b], 1 / 32)

    def pairs(self, b: int, beside: Floats, earlier: Floats) -> Floats:
        now, last, older = self.now, self.last, self.older

        def run(row: Floats, first: int, final: int) -> Floats:
            return total(row.take(range(b + first, b + final + 1), axis=0))

        return np.array([
            now[b - 1],
            now[b - 2],
            last[b],
            (last[b - 1] + last[b + 1]) * 0.5,
            run(now, -10, -3) * 0.125,
            (run(last, -6, -2) + run(last, 2, 6)) * 0.125,
            (older[b - 1] + older[b + 1]) * 0.25 + older[b] * 0.5,
            (beside[b - 1] + beside[b + 1]) * 0.25 + beside[b] * 0.5,
            (run(beside, -6, -2) + run(beside, 2, 6)) * 0.125,
            earlier,
            self.oldest[b],
            self.below,
        ])


class IndexReader:
    """Reads a segment's indices with the network."""

    def __init__(self, decoder: Decoder, model: Model, weights: str) -> None:
        self.magnitudes, self.signs = Magnitudes(decoder, weights), Signs(decoder, model.sources)
        self.tracks = {(j, c): Neighbours() for j in range(model.sources) for c in range(model.channels)}
        self.nothing = Neighbours()  # stands for the channel before channel 0
        self.level, self.jump = 4, 0

    def start_frame(self, level: int, bins: int) -> None:
        self.level, self.jump = level, level - self.level
        for track in self.nothing, *self.tracks.values():
            track.start_frame(bins, self.jump)

    def read_bin(self, axes: list[Axis], c: int, b: int) -> list[int]:
        indices, earlier = [], np.zeros(2, f32)
        for n, axis in enumerate(axes):
            track, beside = self.tracks[axis.owner, c], self.tracks.get((axis.owner, c - 1), self.nothing)
            index = self.magnitudes.read(*self.inputs(track.pairs(b, beside.now, earlier), axis, b, n == 0))
            ties = [track.index[b - 1], track.index[b - 2], track.index[b - 3], beside.index[b]]
            if index and not self.signs.is_positive(index, ties, axis.owner):
                index = -index
            track.record(b, index, axis.sigma)
            if n == 0:
                self.tracks[axis.lead, c].record(b, -index, axis.sigma)
            earlier += track.now[b]
            indices.append(index)
        return indices

    def inputs(self, pairs: Floats, axis: Axis, b: int, first: bool) -> tuple[Floats, int]:
        """Returns `in` and `shift`."""
        sigma, (size, spread) = axis.sigma, total(pairs[:6])
        expected = sigma * ((size + f32(0.75) * sigma) / (spread + sigma))
        shift = hold(math.frexp(expected)[1] - 2, 0, 24)  # frexp's exponent is floor(log2) + 1
        s = f32(2.0 ** -shift)
        inputs = np.empty(32, f32)
        inputs[:24] = pairs.ravel() * s + 0.125
        inputs[24:28] = sigma * s, expected * s + f32(1 / 32), axis.share + f32(1 / 64), b + 1 << 6 - self.level
        inputs[:28] = rough(inputs[:28])
        inputs[27] -= 8
        inputs[28:] = self.level - 4, self.jump, first, min(shift, 3)
        return inputs, shift


class Magnitudes:
    def __init__(self, decoder: Decoder, weights: str) -> None:
        rows = [np.array(line.split(), f32) / 1024 for line in (WEIGHTS / weights).read_text().splitlines()]
        self.decoder, self.hidden, self.output, self.state = decoder, np.array(rows[:-36]), rows[-36:], 0

    def read(self, inputs: Floats, shift: int) -> int:
        """Returns `size`."""
        weights, biases = self.hidden.T[:-1], self.hidden.T[-1:]
        h = np.maximum(total(np.concatenate([biases, inputs[:, None] * weights])), 0)
        half = self.state % 2

        def decision(n: int) -> bool:
            row = self.output[9 * (2 * min(shift, 1) + half) + n]
            part = total((h * row[:-1]).reshape(-1, 4))
            result, miss = self.decoder.decide((part[0] + part[1]) + (part[2] + part[3]) + row[-1])
            change = miss * f32(2 ** -10)
            row[:-1] += h * change
            row[-1] += change
            return result

        m = 0
        while m < 24 and decision(min(m, 6)):
            m += 1
        if m == 24:
            m += self.decoder.uint()
        if shift > 0:
            m = 2 * m + decision(7 + min(m, 1))
            m = (m << shift - 1) + self.decoder.bits(shift - 1)
        require(m < 1 << 28, "index too large")
        self.state = (self.state ^ (67 if half else 0) ^ (20 if m % 2 else 0)) >> 1
        return max(2 * m - half, 0)


class Signs:
    def __init__(self, decoder: Decoder, sources: int) -> None:
        self.decoder = decoder
        self.w0, self.w1, self.w2 = np.zeros(4, f32), np.full(4, 2, f32), np.zeros(4, f32)
        self.shared, self.lately = np.zeros(4, f32), np.zeros((sources, 4), f32)

    def is_positive(self, magnitude: int, ties: list[int], owner: int) -> bool:
        size, y = f32(magnitude), np.array(ties, f32)
        w0, w1, w2, lately, shared = self.w0, self.w1, self.w2, self.lately[owner], self.shared
        t = f32(2) * size * y / (size * size + y * y + 2)
        positive, miss = self.decoder.decide(total(t * (w0 + w1 * lately + w2 * shared)))
        for i in np.flatnonzero(t):
            change = miss * f32(2 ** -7) * t[i]
            w0[i] += change
            w1[i] += f32(8) * change * lately[i]
            w2[i] += f32(8) * change * shared[i]
            held = t[i] if positive else -t[i]
            lately[i] += (held - lately[i]) * f32(2 ** -4)
            shared[i] += (held - shared[i]) * f32(2 ** -4)
        return positive
