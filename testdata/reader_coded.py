#!/usr/bin/env python3
"""A second reader of csiss streams of the methods `coded` and `classic`: plain and slow.

It and coded_*.py were written from docs/format-coded.md, and share only the networks' weights with the Go reader.
It needs NumPy, and the program `flac` for the vectors' audio.

    python3 testdata/reader_coded.py testdata/v1 testdata/v2 testdata/v3

checks it against every such vector in the folders, and exits with 1 if any disagrees.
"""

import argparse
import hashlib
import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Iterator, TypedDict

import numpy as np

from coded_arithmetic import Decoder, Doubles
from coded_model import Extent, Model
from coded_residual import Residual, read_tuning
from coded_synthesis import fades, synthesise
from reader import embedded, read_stream, split


class Shape(TypedDict):
    sample_rate: int
    channels: int
    frames: int


class Header(Shape):
    """The keys of docs/conformance.md that matter here."""

    method: str
    segments: int
    mid_side: bool
    sources: list[Shape]


class Segment(TypedDict):
    silent: list[str]


@dataclass
class Payload:
    extent: Extent
    model: Model | None = None  # None if the payload is empty
    residual: Residual | None = None

    def digest(self) -> str:
        symbols = [self.residual.tuning.exponent] if self.residual and self.residual.tuning.ear else []
        symbols += [symbol for part in (self.model, self.residual) if part for symbol in part.symbols()]
        return hashlib.sha256(np.array(symbols, "<i4").tobytes()).hexdigest()


def read_payload(version: int, header: Header, i: int, data: bytes) -> Payload:
    extent = Extent(header["sample_rate"], header["frames"], header["segments"], i)
    if not data:
        return Payload(extent)
    decoder, sources, channels = Decoder(data), len(header["sources"]), header["channels"]
    if header["method"] == "classic":
        return Payload(extent, Model(decoder, extent, sources, channels))
    tuning = read_tuning(decoder, version)
    model = Model(decoder, extent, sources, channels)
    return Payload(extent, model, Residual(decoder, model, tuning))


def decode(header: Header, segments: list[Segment], payloads: list[Payload], mixture: Doubles) -> list[Doubles]:
    """Returns each source by channel and time, given the encoder's own mixture."""
    mixture = change_basis(header, mixture)
    song = np.zeros((len(header["sources"]), *mixture.shape))
    for payload in payloads:
        extent = payload.extent
        part = mixture[:, extent.start:extent.end]
        if payload.model:
            song[..., extent.start:extent.end] += synthesise(part, payload.model, payload.residual, header["mid_side"])
        else:
            song[..., extent.start:extent.end] += part * fades(extent) ** 2 / len(song)
    for segment, (start, end) in zip(segments, split(header["frames"], header["segments"])):
        for track, blocks in zip(song.reshape(-1, header["frames"]), segment["silent"]):
            for block, (first, after) in zip(blocks, split(end - start, len(blocks))):
                if block == "1":
                    track[start + first:start + after] = 0
    return [to_own_shape(change_basis(header, source), header["sample_rate"], shape)
            for source, shape in zip(song, header["sources"])]


def change_basis(header: Header, x: Doubles) -> Doubles:
    return np.array([(x[0] + x[1]) / np.sqrt(2), (x[0] - x[1]) / np.sqrt(2), *x[2:]]) if header["mid_side"] else x


def to_own_shape(x: Doubles, rate: int, shape: Shape) -> Doubles:
    """Undoes steps 2 and 1 of "From stems to tracks" in docs/format.md."""
    x = x[:2].mean(axis=0, keepdims=True) if shape["channels"] == 1 else x[:shape["channels"]]
    if shape["sample_rate"] == rate:
        return np.pad(x, ((0, 0), (0, 1)))[:, :shape["frames"]]
    # The format leaves the filter open. This is the ideal one.
    ratio = shape["sample_rate"] / rate
    cutoff, times = min(ratio, 1), np.arange(x.shape[1])
    return np.array([x @ np.sinc((times - t / ratio) * cutoff) * cutoff for t in range(shape["frames"])]).T


# Checking a reader, from docs/conformance.md


class Disagreement(Exception):
    """The reader's result is not the vector's."""


def read_flac(path: Path) -> Doubles:
    """Returns a 16-bit file by channel and time."""
    channels = (path.read_bytes()[20] >> 1 & 7) + 1  # in STREAMINFO
    command = ["flac", "--decode", "--stdout", "--totally-silent", "--force-raw-format", "--endian=little", "--sign=signed"]
    raw = subprocess.run([*command, path], stdout=subprocess.PIPE, check=True).stdout
    return np.frombuffer(raw, "<i2").reshape(-1, channels).T / 32768


def score(got: list[Doubles], want: list[Doubles]) -> float:
    if [x.shape for x in got] != [x.shape for x in want]:
        raise Disagreement("on the sources' shapes")
    if any(x.any() and not y.any() for x, y in zip(got, want)):
        raise Disagreement("on which sources are silent")
    ratios = [np.sum(y ** 2) / np.sum((y - x) ** 2) for x, y in zip(got, want) if y.any()]
    return float(np.mean(10 * np.log10(ratios)))


def check(path: Path, out: Path | None) -> Iterator[str]:
    """Runs a vector, and yields the score of each decode."""
    vector = json.loads(path.read_bytes())
    payloads: list[Payload] = []

    def digest(version: int, header: Header, i: int, data: bytes) -> str:
        payloads.append(read_payload(version, header, i, data))
        return payloads[-1].digest()

    got = read_stream(embedded((path.parent / vector["stream"]).read_bytes()), digest)
    for key, want in vector["symbols"].items():
        if got.get(key) != want:
            raise Disagreement(" ".join([f"on {key}", *(f"({reason})" for reason in got.get("reasons", []))]))
    for n, case in enumerate(vector["decodes"]):
        if "error" in case:  # `damage` is compared above, and telling a wrong mixture is no part of the format
            continue
        mixture = read_flac(path.parent / case.get("mixture", vector["stream"]))
        sources = decode(got["header"], got["segments"], payloads, mixture)
        sdr = score(sources, [read_flac(path.parent / name) for name in case["stems"]])
        if not sdr >= case["least_sdr"]:
            raise Disagreement(f"on audio: {sdr:.1f} dB, and the least is {case['least_sdr']}")
        if out:
            np.concatenate(sources, axis=None).astype("<f4").tofile(out / f"{path.parent.name}-{path.stem}-{n}.f32")
        yield f"{sdr:.1f} dB (least {case['least_sdr']})"


def method_of(path: Path) -> str | None:
    return json.loads(path.read_bytes())["symbols"].get("header", {}).get("method")


def main() -> None:
    parser = argparse.ArgumentParser(description="Checks this reader against the `coded` and `classic` vectors.")
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER", help="of vectors, such as testdata/v1")
    parser.add_argument("--out", type=Path, help="a folder for the audio: raw float32, by source, channel and time")
    arguments = parser.parse_args()
    paths = [path for folder in arguments.folders for path in sorted(folder.glob("*.json"))
             if method_of(path) in ("coded", "classic")]
    if not paths:
        parser.error("these folders have no `coded` or `classic` vector")
    agreed = 0
    for path in paths:
        name = f"{path.parent.name}/{path.stem}"
        try:
            print(f"ok   {name}", *check(path, arguments.out), flush=True)
            agreed += 1
        except Disagreement as what:
            print(f"FAIL {name}: disagrees {what}", flush=True)
    print(f"{agreed} of {len(paths)} vectors agree")
    sys.exit(agreed < len(paths))


if __name__ == "__main__":
    main()
