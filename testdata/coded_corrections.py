"""The sections of docs/format-coded.md on the corrections of version 3."""

import math

import numpy as np
from numpy import float32 as f32

from coded_arithmetic import Decoder, Doubles, Floats, Integers, hold, nearest, rough
from coded_model import Model
from reader import require

FIRST_WEIGHTS = {
    "nonzero": [-3, 0.75, 0.25, 0.25, 0, 1.75, 0.75, 0.25],
    "positive": [0.25, 0.5, 0.75, 0.25, 0.5, 0.25, 0.25, 1],
    "overOne": [-2, 1.25, 1.25, 1, 1, 0, 0, 0.75],
    "greater": [-2, 0, 0, 0, 0, 0, 0, 0],
}


def strip_centres(rate: int, H: int) -> list[int]:
    bin_hz, b, centres = rate / (2 * H), 1, []
    while b < H and b * bin_hz < 18000:
        centres.append(b)
        hz = b * bin_hz
        b += max(nearest(math.sqrt(422500 + hz * hz) / 7 / bin_hz), 2)
    return centres


class Odds:
    """The weights of one kind."""

    def __init__(self, decoder: Decoder) -> None:
        self.decoder, self.weights = decoder, {name: np.array(w, f32) for name, w in FIRST_WEIGHTS.items()}

    def ask(self, decision: str, x: Floats) -> bool:
        w = self.weights[decision]
        p = w * x
        result, miss = self.decoder.decide(((p[0] + p[1]) + (p[2] + p[3])) + ((p[4] + p[5]) + (p[6] + p[7])))
        w += x * (miss * f32(2 ** -7))
        return result

    def level(self, sizes: Floats, signs: Floats) -> int:
        if not self.ask("nonzero", sizes):
            return 0
        up, size = self.ask("positive", signs), 1
        while size < 24 and self.ask("overOne" if size == 1 else "greater", sizes):
            size += 1
        return size if up else -size


class Rows:
    """Those of one source and kind. Two zeros follow the strips, and so also stand at the indices −1 and −2."""

    def __init__(self, strips: int) -> None:
        self.strips = strips
        self.now, self.last, self.activity, self.drift = ([0] * (strips + 2) for _ in range(4))

    def read(self, odds: Odds, other: list[int]) -> list[int]:
        older, last, now = self.last, self.now, [0] * len(self.now)
        self.last, self.now = last, now
        activity, drift, below, levels = self.activity, self.drift, 0, []
        for b in range(self.strips):
            logs = rough(np.array([activity[b - 1] + 2 * activity[b] + activity[b + 1] + 32, below + 16], f32)).tolist()
            # All of these are exact in 32 bits.
            sizes = [1, abs(last[b]), abs(now[b - 1]), (abs(last[b - 1]) + abs(last[b + 1])) * 0.5,
                     (abs(older[b]) + abs(now[b - 2])) * 0.5, (logs[0] - 10) * 0.5, (logs[1] - 6) * 0.5, abs(other[b])]
            signs = [1, last[b], now[b - 1], last[b - 1], last[b + 1], older[b], now[b - 2], drift[b] / 256]
            levels.append(odds.level(np.array(sizes, f32), np.array(signs, f32)))
            now[b] = hold(levels[-1], -2, 2)
            activity[b] += 64 * abs(now[b]) - (activity[b] + 15 >> 4)
            drift[b] += 64 * now[b] - (drift[b] >> 4)
            below += 64 * abs(now[b]) - (below + 3 >> 2)
        return levels


class Corrections:
    def __init__(self, decoder: Decoder, model: Model) -> None:
        self.H = 2 * model.extent.U
        self.centres = strip_centres(model.extent.rate, self.H)
        self.step = decoder.bits(4) + 1
        kinds = [decoder.bits(2) for _ in range(model.sources)]
        require(max(kinds) <= min(2, model.channels), "kinds of correction")
        self.symbols = [self.step, *kinds]  # the corrections' part of the digest

        slots, strips = math.ceil(model.extent.length / self.H) + 1, len(self.centres)
        self.levels: Integers = np.zeros((slots, model.sources, 2, strips), np.int64)
        odds, rows = [Odds(decoder), Odds(decoder)], [[Rows(strips), Rows(strips)] for _ in kinds]
        for n in range(slots):
            f = max(f for f, frame in enumerate(model.frames) if frame.start <= n * self.H)
            for j in np.flatnonzero(model.live[:, :, f].any(axis=1)):
                for kind in range(kinds[j]):
                    self.levels[n, j, kind] = row = rows[j][kind].read(odds[kind], rows[j][1 - kind].now)
                    self.symbols += row

    def apply(self, tracks: Doubles, mid_side: bool) -> Doubles:
        """Takes and returns the extent's samples, by source, channel and time."""
        H, length = self.H, tracks.shape[-1]
        weights = np.array([np.interp(np.arange(H + 1), self.centres, one) for one in np.eye(len(self.centres))])
        u = 1 - abs((np.arange(2 * H) + 0.5) / H - 1)
        window = np.sin(np.pi / 2 * (u - 5 / 8 * np.sin(2 * np.pi * u) / (2 * np.pi)))
        sides = np.array([1, -1, *[0] * tracks.shape[1]])[:tracks.shape[1], None]
        basis = np.eye(tracks.shape[1])  # it is its own inverse
        if mid_side:
            basis[:2, :2] = np.array([[1, 1], [1, -1]]) / np.sqrt(2)

        padded = np.pad(tracks, ((0, 0), (0, 0), (H, 2 * H)))
        corrected = np.zeros_like(padded)
        for n, levels in enumerate(self.levels):
            place = np.s_[..., n * H:(n + 2) * H]
            Y = np.fft.rfft(padded[place] * window)
            gains = 10 ** ((levels[:, :1] + sides * levels[:, 1:]) @ weights * self.step / 80)
            G = basis @ (gains * (basis @ Y))
            squares = (abs(G) ** 2 @ weights.T) ** 2
            share = np.divide(squares, squares.sum(axis=0), out=np.zeros_like(squares), where=squares.sum(axis=0) > 0)
            corrected[place] += np.fft.irfft(G - share @ weights * (G - Y).sum(axis=0)) * window
        return corrected[..., H:H + length]
