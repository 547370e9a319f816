"""The section "Arithmetic" of docs/format-coded.md.

A Python float is a 64-bit number. NumPy 1 widens a float32 scalar that meets one, so beside such scalars every
constant is written f32(...). Arrays keep their type.
"""

import math
from typing import Sequence

import numpy as np
from numpy import float32 as f32
from numpy.typing import NDArray

from reader import Bit, RangeDecoder

Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]
Integers = NDArray[np.int64]


def hold(x: int, least: int, most: int) -> int:
    return min(max(x, least), most)


def total(terms: Floats) -> Floats:
    """Σ along the first axis, in rising order. NumPy's own sum adds in pairs."""
    return np.add.accumulate(terms)[-1]


def nearest(x: float) -> int:
    """`round`, with halves away from zero. Python's takes them to the even side."""
    return math.trunc(x) + math.trunc(2 * math.modf(x)[0])


def exp2(x: float) -> float:
    w = nearest(x)
    y, s = (x - w) * math.log(2), 1.0
    for n in range(9, 0, -1):
        s = 1 + s * y / n
    return math.ldexp(s, w)


def rough(x: Floats) -> Floats:
    return (x.view(np.int32) >> 17).astype(f32) / 64 - 127


SHARES = [nearest(65536 / (1 + exp2((240 - i) / 16))) for i in range(481)]


class Decoder(RangeDecoder):
    def decide(self, logit: f32) -> tuple[bool, f32]:
        """Returns `result` and `miss`."""
        share = SHARES[hold(int(logit * f32(16) + f32(240.5)), 0, 480)]
        result = self.locate(16) < share
        if result:
            self.narrow(0, share)
        else:
            self.narrow(share, 65536 - share)
        return result, f32(result - share / 65536)

    def unary(self, models: Sequence[Bit]) -> int:
        count = 0
        while count < len(models) and self.flag(models[count]):
            count += 1
        return count
