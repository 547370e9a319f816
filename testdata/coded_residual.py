"""The section "The residual" of docs/format-coded.md, and what versions 2 and 3 change in it."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy import float32 as f32

from coded_arithmetic import Decoder, Doubles, Floats, Integers, exp2, hold, rough
from coded_axes import Axis, find_axes
from coded_corrections import Corrections
from coded_ear import FillLevels, Masking
from coded_indices import IndexReader
from coded_model import Model
from reader import Adaptive, require


@dataclass
class Tuning:
    version: int
    ear: bool = False
    exponent: int = 0

    def weights(self) -> str:
        return "weights.txt" if self.version == 1 else "weights-ear.txt" if self.ear else "weights-sdr.txt"


def read_tuning(decoder: Decoder, version: int) -> Tuning:
    return Tuning(version, True, decoder.bits(6)) if version >= 2 and decoder.bits(1) else Tuning(version)


@dataclass
class ResidualFrame:
    variances: Floats  # by source, channel and cell, with the pans' error
    masks: Floats  # by source and cell
    along_axes: Doubles  # Σ direction × value × m, by source, channel and bin
    indices: list[int] = field(default_factory=list)
    fill_levels: Integers = field(default_factory=lambda: np.zeros(0, np.int64))  # by source and zone


class Residual:
    """What a `coded` payload holds after the model."""

    def __init__(self, decoder: Decoder, model: Model, tuning: Tuning) -> None:
        self.decoder, self.model, self.tuning = decoder, model, tuning
        self.pans = read_pans(decoder, model)
        self.plain = decoder.bits(1) == 1
        self.log_step = decoder.bits(16) - 32768
        self.step = exp2(self.log_step / 1024)
        self.offsets = [decoder.bits(6) - 32 for _ in range(3)]
        self.least = self.step * self.step / (8 if tuning.ear else 128 if self.plain else 16)

        self.network = IndexReader(decoder, model, tuning.weights())
        self.masking, self.fill = Masking(model, tuning.exponent, tuning.version), FillLevels(model)
        self.frames = [self.read_frame(f) for f in range(len(model.frames))]
        self.corrections = Corrections(decoder, model) if tuning.ear and tuning.version >= 3 else None

    def read_frame(self, f: int) -> ResidualFrame:
        model, cells, live = self.model, self.model.cells(f), self.model.live[:, :, f]
        variances = model.variances(f)
        masks = self.masking.masks(variances, live) if self.tuning.ear else np.ones_like(variances[:, 0])
        if self.tuning.version >= 2:
            self.add_pan_error(variances, masks, live)
        frame = ResidualFrame(cells.pool(variances), cells.pool(masks), np.zeros((*live.shape, model.frames[f].size)))

        self.network.start_frame(model.frames[f].level, model.frames[f].size)
        for c, cell in np.ndindex(model.channels, len(cells.bins)):
            v = {j: float(frame.variances[j, c, cell]) for j in range(model.sources) if live[j, c]}
            m = frame.masks[:, cell].tolist()
            axes = find_axes(v, model.a, m, self.least, self.step)
            for b in cells.bins[cell]:
                indices = [self.read_plain(axis) for axis in axes] if self.plain else self.network.read_bin(axes, c, b)
                frame.indices += indices
                for axis, index in zip(axes, indices):
                    frame.along_axes[:, c, b] += axis.direction * self.value(index) * m
        if self.tuning.ear and self.tuning.version == 2:
            frame.fill_levels = self.fill.read(self.decoder, live)
        return frame

    def add_pan_error(self, variances: Floats, masks: Floats, live: Integers) -> None:
        pans = self.pans[..., [band.octave for band in self.model.bands]].astype(f32)
        noise = f32(self.step * self.step / 8) * masks * masks
        for j, c in np.ndindex(live.shape):
            if c > 0 and live[j, c] and live[j, c - 1]:
                variances[j, c] += pans[j, c] * pans[j, c] / 16384 * np.minimum(variances[j, c - 1], noise[j])

    def read_plain(self, axis: Axis) -> int:
        scale = f32(4) * rough(np.array([axis.sigma]))[0] + f32(12.625)
        return self.decoder.gaussian(hold(int(scale), 0, 127))

    def value(self, index: int) -> float:
        size = abs(index)
        return math.copysign(size + self.offsets[min(size, 3) - 1] / 64, index) * self.step if index else 0

    def symbols(self) -> list[int]:
        """Returns the residual's part of the digest."""
        symbols = [*self.pans.flat, self.log_step, *self.offsets]
        for frame in self.frames:
            symbols += [*frame.indices, *frame.fill_levels.flat]
        return symbols + (self.corrections.symbols if self.corrections else [])


def read_pans(decoder: Decoder, model: Model) -> Integers:
    """Returns them by source, channel and octave."""
    pans, adaptive = np.zeros((model.sources, model.channels, len(model.widths)), np.int64), Adaptive()
    for source in pans:
        for track in source[1:]:
            track[:] = np.cumsum([decoder.int(adaptive) for _ in track])
    require(abs(pans).max() <= 255, "pan")
    return pans
