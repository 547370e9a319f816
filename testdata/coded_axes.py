"""The sections "Axes" and "Weighted axes" of docs/format-coded.md. Their numbers are 64-bit, as Python's are."""

import math
from dataclasses import dataclass

import numpy as np
from numpy import float32 as f32

from coded_arithmetic import Doubles


@dataclass
class Axis:
    owner: int
    lead: int
    share: f32
    direction: Doubles  # by source
    sigma: f32 = f32(0)


def find_axes(v: dict[int, float], a: list[float], m: list[float], least: float, step: float) -> list[Axis]:
    """Returns the axes of a cell in which live source j has the variance v[j]. Without `ear`, the masks m are 1."""
    p = {j: a[j] * a[j] * v[j] for j in v}
    v = {j: v[j] / (m[j] * m[j]) for j in v}
    a = [weight * mask for weight, mask in zip(a, m)]
    if all(variance < least for variance in v.values()):
        return []
    order = sorted(v, key=lambda j: (-p[j], j))
    lead, total = order[0], 0.0
    for j in order:  # Python's own sum compensates for rounding
        total += p[j]

    axes: list[Axis] = []
    ties: list[float] = []
    M = np.zeros((len(v), len(v)))
    mass, power = a[lead] * a[lead], p[lead]
    for rank, j in enumerate(order[1:], 1):
        wider = mass + a[j] * a[j]
        norm = 1 / math.sqrt(mass * wider)
        own, out = mass * norm, a[j] * norm
        tie = out * (mass * v[j] - power)
        variance = own * own * v[j] + out * out * power - tie * tie / total
        if variance >= least:
            n, direction = len(axes), np.zeros(len(a))
            direction[j] = own
            for i in order[:rank]:
                direction[i] = -out * a[i]
            M[n, n] = variance
            for k in range(n):
                M[k, n] = M[n, k] = -(ties[k] * (out + tie / total))
            axes.append(Axis(j, lead, f32(p[j] / total), direction))
            ties.append(tie)
        mass, power = wider, power + p[j]

    for gap in 1, 2, 3:
        for k in range(len(axes) - gap):
            rotate(M, axes, k, k + gap)
    for n, axis in enumerate(axes):
        axis.sigma = f32(math.sqrt(max(M[n, n], least / 4))) / f32(step)
    return axes


def rotate(M: Doubles, axes: list[Axis], k: int, l: int) -> None:
    """One of Jacobi's rotations."""
    A, B, E = M[k, k], M[l, l], M[k, l]
    if not E * E * 256 > abs(A * B):
        return
    theta = (B - A) / (E + E)
    t = math.copysign(1 / (abs(theta) + math.sqrt(theta * theta + 1)), theta)
    cos = 1 / math.sqrt(t * t + 1)
    sin = t * cos

    def turn(x: Doubles, y: Doubles) -> tuple[Doubles, Doubles]:
        return cos * x - sin * y, sin * x + cos * y

    M[k], M[l] = turn(M[k], M[l])
    M[:, k], M[:, l] = M[k], M[l]
    M[k, k], M[l, l], M[k, l], M[l, k] = A - t * E, B + t * E, 0, 0
    axes[k].direction, axes[l].direction = turn(axes[k].direction, axes[l].direction)
