"""The sections "Synthesis" and "Fill" of docs/format-coded.md. Signals have time, or bins, as their last axis."""

from typing import Iterator

import numpy as np

from coded_arithmetic import Doubles, Integers, exp2
from coded_ear import zone_edges
from coded_model import Extent, Model
from coded_residual import Residual


def fades(extent: Extent) -> Doubles:
    def fade_in(V: int) -> Doubles:
        fade = np.sin(np.pi / 2 * (np.arange(2 * V) + 0.5) / (2 * V))
        return np.pad(fade, (0, extent.length - 2 * V), constant_values=1)

    return fade_in(extent.before) * fade_in(extent.after)[::-1]


def cosine_sums(x: Doubles, given: Integers, wanted: Integers, n: int) -> Doubles:
    """Returns Σ over k of x[k] × √(2/n) × cos(π/n × given[k]/2 × w/2) for each w of `wanted`."""
    spread = np.zeros((*x.shape[:-1], 8 * n))
    spread[..., given] = x
    return np.fft.rfft(spread).real[..., abs(wanted)] * np.sqrt(2 / n)


class Transform:
    """The basis functions of frame f."""

    def __init__(self, model: Model, f: int, mirrored: bool) -> None:
        frame, n, U = model.frames[f], model.frames[f].size, model.extent.U
        left, right = (U << model.frames[g].overlap if 0 < g < len(model.frames) else 0 for g in (f, f + 1))
        times = np.arange(-left // 2, n + right // 2)

        def rise(tau: Doubles, overlap: int) -> Doubles:
            u = np.clip(tau / overlap + 0.5, 0, 1) if overlap else np.ones_like(tau)
            return np.sin(np.pi / 2 * (u - model.steepness / 8 * np.sin(2 * np.pi * u) / (2 * np.pi)))

        self.n, self.samples = n, frame.start + times
        self.window = rise(times + 0.5, left) * rise(n - (times + 0.5), right)
        # Twice τ and twice b + 0.5, which are whole numbers.
        self.times = 2 * n - (2 * times + 1) if mirrored else 2 * times + 1
        self.bins = 2 * np.arange(n) + 1

    def forward(self, signal: Doubles) -> Doubles:
        return cosine_sums(signal[..., self.samples] * self.window, self.times, self.bins, self.n)

    def add_inverse(self, signal: Doubles, spectrum: Doubles) -> None:
        signal[..., self.samples] += cosine_sums(spectrum, self.bins, self.times, self.n) * self.window


def predicted(z: Doubles, model: Model, residual: Residual | None, f: int, c: int) -> Doubles:
    """Returns pan ÷ 128 × z of the channel before, by source and bin, for the live sources."""
    if not residual or c == 0:
        return np.zeros_like(z[:, c])
    cells = model.cells(f)
    return residual.pans[:, c, cells.octaves[cells.of_bin]] / 128 * z[:, c - 1] * model.live[:, c, f, None]


def separate(x: Doubles, model: Model, residual: Residual | None, f: int) -> Doubles:
    """Step 3. Returns z by source, channel and bin."""
    cells, a = model.cells(f), np.array(model.a)[:, None]
    variances = residual.frames[f].variances if residual else cells.pool(model.variances(f))
    v = variances[..., cells.of_bin] * model.live[:, :, f, None]
    z = residual.frames[f].along_axes.copy() if residual else np.zeros(v.shape)
    for c in range(model.channels):
        if model.live[:, c, f].any():
            known = predicted(z, model, residual, f, c)
            z[:, c] += known + a * v[:, c] / (a * a * v[:, c]).sum(axis=0) * (x[c] - (a * known).sum(axis=0))
    return z


def random_signs(random: int) -> Iterator[int]:
    while True:
        random = (1664525 * random + 1013904223) % 2 ** 32
        yield -1 if random >= 2 ** 31 else 1


def noise_fill(model: Model, residual: Residual, f: int, signs: Iterator[int]) -> Doubles:
    """Returns `fill` by source, channel and bin."""
    cells, a, frame = model.cells(f), np.array(model.a), residual.frames[f]
    owns = cells.pool(model.variances(f))[..., cells.of_bin].astype(float)
    m = frame.masks[:, cells.of_bin].astype(float)
    gain = np.full(m.shape, np.sqrt(0.5))
    if residual.tuning.version == 2:
        level = frame.fill_levels.repeat(np.diff(zone_edges(model.extent.U)) >> 6 - model.frames[f].level, axis=1)
        gain = 2 ** ((level - 6) / 3) * (level > 0)
    fill, bins = np.zeros(owns.shape), np.arange(model.frames[f].size)
    for c in range(model.channels):
        sign = np.fromiter(signs, float, m.size).reshape(m.shape)
        live, own = model.live[:, c, f, None], owns[:, c]
        if not live.any():
            continue
        p = (a * a)[:, None] * frame.variances[:, c, cells.of_bin] * live
        lead = p.argmax(axis=0)
        excess = own / (residual.step ** 2 / 4 * m * m)
        missing = (1 - p / p.sum(axis=0)) * own / (1 + excess * excess)
        fill[:, c] = sign * np.sqrt(missing) * gain * live
        fill[lead, c, bins] = 0
        fill[:, c] += predicted(fill, model, residual, f, c)
        fill[lead, c, bins] -= a @ fill[:, c] / a[lead]
    return fill


def synthesise(mixture: Doubles, model: Model, residual: Residual | None, mid_side: bool) -> Doubles:
    """Takes the mixture over the extent, and returns the segment's part of the song by source, channel and time."""
    extent, covered = model.extent, model.frames[-1].start + model.frames[-1].size
    signal = np.pad(mixture * fades(extent), ((0, 0), (0, covered - extent.length))) / exp2(model.scales[0] / 4)
    sources, signs = np.zeros((model.sources, *signal.shape)), random_signs(extent.index)
    passes = [False] if residual else [False, True]
    for mirrored in passes:
        for f in range(len(model.frames)):
            transform = Transform(model, f, mirrored)
            z = separate(transform.forward(signal), model, residual, f)
            if residual and residual.tuning.ear:
                z += noise_fill(model, residual, f, signs)
            transform.add_inverse(sources, z)
    gains = np.array([exp2(scale / 4) for scale in model.scales])[:, None, None]
    tracks = sources[..., :extent.length] * gains / len(passes)
    if residual and residual.corrections:
        tracks = residual.corrections.apply(tracks, mid_side)
    return tracks * fades(extent)
