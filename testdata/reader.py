#!/usr/bin/env python3
"""A second reader of csiss streams of the method `cs`, in the order of docs/format.md.

It was written from that page and docs/conformance.md, and shares nothing with the Go reader.

    python3 testdata/reader.py testdata/v1

checks it against every vector in the folder, and exits with 1 if any disagrees.
"""

import functools
import itertools
import json
import sys
import zlib
from bisect import bisect_left, bisect_right
from pathlib import Path


class Invalid(Exception):
    """The bytes break a rule of the format."""


def require(holds, rule):
    if not holds:
        raise Invalid(rule)


def ceil_div(a, b):
    return -(-a // b)


def split(total, parts):
    """Returns the bounds of each of so many near-equal parts."""
    return [(k * total // parts, (k + 1) * total // parts) for k in range(parts)]


class Bytes:
    def __init__(self, data, at=0):
        self.data, self.at = data, at

    def take(self, n):
        require(self.at + n <= len(self.data), "cut short")
        self.at += n
        return self.data[self.at - n:self.at]

    def little(self, n):
        return int.from_bytes(self.take(n), "little")

    def varint(self):
        value = 0
        for shift in 0, 7, 14, 21:
            byte = self.little(1)
            value |= (byte & 127) << shift
            if byte < 128:
                return value
        raise Invalid("varint of over 4 bytes")


# Header


class Fields:
    def __init__(self, data):
        self.text, self.at = "".join(f"{byte:08b}" for byte in data), 0

    def bits(self, n):
        require(self.at + n <= len(self.text), "fields cut short")
        self.at += n
        return int("0" + self.text[self.at - n:self.at], 2)

    def number(self):
        width = self.bits(7)
        require(width <= 64, "number of over 64 bits")
        return self.bits(width)

    def shape(self):
        rate, channels, frames = self.bits(19), self.bits(6), self.number()
        require(1 <= rate <= 384000, "sample rate")
        require(1 <= channels <= 32, "channels")
        require(frames <= 24 * 3600 * rate, "over 24 hours")
        return {"sample_rate": rate, "channels": channels, "frames": frames}

    def bytes(self, n):
        return bytes(self.bits(8) for _ in range(n))

    def name(self):
        raw = self.bytes(self.bits(8))
        name = raw.decode(errors="replace")
        require(name.encode() == raw, "name is not UTF-8")
        require(1 <= len(raw) <= 250 and name not in (".", ".."), "name is no file name")
        require(not any(c in "/\\" or c < " " or "\x7f" <= c <= "\x9f" for c in name), "name is no file name")
        return name


def fold(name):
    """Simple case folding. Python's is the full one, which turns some characters into several."""
    return "".join(next(f for f in (c.casefold(), c.lower(), c) if len(f) == 1) for c in name)


def read_header(stream):
    """Returns the header's symbols and its checksum."""
    version = stream.take(5)[4]
    require(version >= 1, "version")
    open_ended = version >= 2 and stream.take(1) == b"\1"
    length = stream.varint()
    require(length <= 1 << 20, "fields too long")
    fields = Fields(stream.take(length))
    checksum = zlib.crc32(stream.data[:stream.at])
    require(stream.little(4) == checksum, "checksum")

    method = fields.bits(4)
    require(method <= 2, "method")
    shape = fields.shape()
    seed, S, mid_side = fields.number(), fields.number(), fields.bits(1)
    count, residual = fields.bits(7), fields.bits(1)
    sources = [{"name": fields.name(), **(fields.shape() if fields.bits(1) else shape)} for _ in range(count)]
    parameters = fields.bytes(fields.number())
    extensions = []
    while fields.bits(1):
        extensions.append({"kind": fields.number(), "data": fields.bytes(fields.number()).hex()})
        require(extensions[-1]["kind"] < 1 << 32 and len(extensions) <= 256, "extensions")
    require(ceil_div(fields.at, 8) == length, "bytes after the fields")

    R, C, N = shape.values()
    require(C >= 2 or not mid_side, "mid and side in mono")
    for source in sources:
        require(source["channels"] <= C, "source too wide")
        require(source["frames"] * R <= (N + 1) * source["sample_rate"], "source too long")
    require(1 <= count - residual <= 64, "stems")
    require(len({fold(source["name"]) for source in sources}) == count, "name used twice")
    require(1 <= S <= min(N, 1 << 24), "segments")
    require(ceil_div(N, S) <= min(64 * R, (1 << 24) // (count * C)), "segment too long")
    if open_ended:
        require(method == 0 and S == 1, "an open-ended header is of cs, and of one segment")
        require(all(source | shape == source for source in sources), "an open-ended source has a shape of its own")
        shape = {**shape, "segment_frames": N}
    return {"method": ("cs", "coded", "classic")[method], **shape, "seed": str(seed), "segments": S,
            "mid_side": bool(mid_side), "residual": bool(residual), "sources": sources,
            "parameters": parameters.hex(), "extensions": extensions}, checksum


# Segments

MARKER = b"\xc5\x1a"


def read_stream(data, read_coded=None):
    """Returns the stream's symbols. `reasons` is extra: the rules that it breaks, in words.

    `read_coded` gives the digest of a `coded` or `classic` payload. Without it, those are passed over.
    """
    if not data or not b"CSIS".startswith(data[:4]):
        return {"refusal": "not-a-stream"}
    if len(data) >= 9 and (data[4] > 3 or data[4] >= 2 and data[5] > data[4] - 2):
        return {"refusal": "newer-version"}
    stream = Bytes(data)
    try:
        header, checksum = read_header(stream)
    except Invalid as rule:
        return {"refusal": "bad-header", "reasons": [str(rule)]}

    segments, damage, reasons, due, S = [], [], [], 0, header["segments"]
    if L := header.get("segment_frames"):
        S, N, ended = min(24 * 3600 * header["sample_rate"] // L, 1 << 24), 0, False
    while found := find_segment(data, stream.at, checksum, range(due, S)):
        start, end, index, body = found
        if start > stream.at or index > due:
            cause = "stray" if index == due else "missing" if start == stream.at else "checksum"
            damage.append({"first": due, "end": index, "cause": cause})
        stream.at, due = end, index + 1
        try:
            if L:
                N = due * L  # stands, if the shortfall is invalid
                F, body = read_shortfall(body, L)
                N, ended = index * L + F, F < L
                if ended:
                    S = due = ceil_div(N, L)
            else:
                F = (index + 1) * header["frames"] // S - index * header["frames"] // S
            if F:
                segments.append(read_segment(data[4], header, index, F, body, read_coded))
        except Invalid as rule:
            damage.append({"first": index, "end": index + 1, "cause": "invalid"})
            reasons.append(str(rule))
    symbols = {"header": header, "segments": segments, "damage": damage, "reasons": reasons}
    if L:
        for shape in header, *header["sources"]:
            shape["frames"] = N
        header["segments"] = due
    if L and not ended and due < S:
        if breaks_off(data, stream.at, range(due, S)):
            symbols["unfinished"] = True
        else:
            damage.append({"first": due, "end": due, "cause": "checksum"})
    elif stream.at < len(data) or due < S:
        damage.append({"first": due, "end": S, "cause": "truncated" if due < S else "stray"})
    return symbols


def read_shortfall(body, L):
    """Returns the frames of an open-ended stream's segment, and the rest of its body."""
    rest = Bytes(body)
    shortfall = rest.varint()
    require(shortfall <= L, "shortfall over a segment")
    return L - shortfall, body[rest.at:]


def breaks_off(data, start, indices):
    """Says whether the bytes from `start` on are what a killed recorder leaves."""
    if len(data) - start < 10:
        return True
    stream = Bytes(data, start)
    try:
        marker, index, length = stream.take(2), stream.varint(), stream.varint()
    except Invalid:
        return False
    return marker == MARKER and index in indices and length <= 1 << 24 and stream.at + length + 4 > len(data)


def find_segment(data, start, header_checksum, indices):
    while (start := data.find(MARKER, start)) >= 0:
        stream = Bytes(data, start + 2)
        try:
            index, length = stream.varint(), stream.varint()
            require(index in indices and length <= 1 << 24, "index or length")
            body = stream.take(length)
            require(zlib.crc32(data[start:stream.at], header_checksum) == stream.little(4), "checksum")
            return start, stream.at, index, body
        except Invalid:
            start += 1
    return None


def read_segment(version, header, i, F, body, read_coded):
    R, C = header["sample_rate"], header["channels"]
    B = ceil_div(F, max(ceil_div(R, 8), 64))
    tracks = len(header["sources"]) * C
    patterns = functools.partial(Pattern, int(header["seed"]), i)

    def active(silent):
        """Returns the frames of the blocks in which any of these tracks is not silent."""
        return [t for b, block in enumerate(split(F, B)) if any(s[b] == "0" for s in silent) for t in range(*block)]

    rest = Bytes(body)
    P = rest.varint()
    require(8 * P >= tracks, "preamble too short")
    require(rest.at + P <= len(body), "preamble too long")
    preamble = RangeDecoder(rest.take(P))
    silent = read_silence(preamble, tracks, B)
    norm, probe = read_probe(preamble, P, [active(silent[c::C]) for c in range(C)], patterns)
    segment = {"index": i, "silent": silent, "norm": norm, "probe": probe}
    if header["method"] == "cs":
        segment["tracks"] = read_cs(version, body[rest.at:], (active([s]) for s in silent), split(F, 2 * B), patterns)
    elif read_coded:
        segment["digest"] = read_coded(version, header, i, body[rest.at:])
    return segment


def read_silence(decoder, tracks, B):
    first, more, result = Bit(), Bit(), []
    for _ in range(tracks):
        silent, blocks = decoder.flag(first), ""
        while decoder.flag(more):
            blocks += "01"[silent] * min(decoder.uint() + 1, B)
            require(len(blocks) < B, "run of silence too long")
            silent = not silent
        result.append(blocks.ljust(B, "01"[silent]))
    return result


def read_probe(decoder, P, active, patterns):
    repeat, count, counts = Bit(), 0, []
    for frames in active:
        if not decoder.flag(repeat):
            count = decoder.bits(10)
        require(count <= len(frames), "more probe samples than frames")
        counts.append(count)
    require(sum(counts) <= 256 * P, "probe too dense")
    if not any(counts):
        return 0, []
    norm, scale = decoder.bits(31), decoder.bits(6)
    require(norm >> 23 != 255, "norm is not finite")
    levels, level, probe = Adaptive(), 144, []
    for c, n in enumerate(counts):
        steps, values = [], []
        for start, end in split(n, ceil_div(n, 16)):
            level += decoder.int(levels)
            require(0 <= level <= 255, "probe level")
            steps += [32 * level] * (end - start)
            values += [decoder.gaussian(scale) for _ in range(start, end)]
        if n:
            positions = patterns(32768 + c).jittered(active[c], n)
            probe.append({"channel": c, "positions": positions, "steps": steps, "values": values})
    return norm, probe


# Positions


def scramble(z):
    z %= 1 << 64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % (1 << 64)
    z = (z ^ z >> 27) * 0x94D049BB133111EB % (1 << 64)
    return z ^ z >> 31


class Pattern:
    """Chooses n from a list of active frames."""

    def __init__(self, seed, i, lane):
        self.state = scramble(scramble(seed) + i * 65536 + lane)

    def below(self, n):
        self.state += 0x9E3779B97F4A7C15
        return (scramble(self.state) >> 32) * n >> 32

    def jittered(self, frames, n):
        return [frames[start + self.below(end - start)] for start, end in split(len(frames), n)]

    def random(self, frames, n):
        draws = sorted(self.below(len(frames) - n + 1) for _ in range(n))
        return [frames[draw + k] for k, draw in enumerate(draws)]

    def graded(self, stretches, grades, n):
        masses = [len(frames) * ((2 + grade % 2) << grade // 2) for frames, grade in zip(stretches, grades)]
        sums = [0, *itertools.accumulate(masses)]
        due = [n * before // sums[-1] for before in sums]
        return [t for j, frames in enumerate(stretches)
                for t in self.jittered(frames, min(due[j + 1] - due[j], len(frames)))]


# Range decoder


class Bit:
    no = yes = 0


class Adaptive:
    def __init__(self):
        self.longer = [Bit() for _ in range(32)]
        self.second = [Bit() for _ in range(33)]


def int32(value):
    require(-1 << 31 <= value < 1 << 31, "value of over 32 bits")
    return value


class RangeDecoder:
    def __init__(self, data):
        self.data, self.at = data, 0
        self.width = (1 << 64) - 1
        self.offset = (self.word() << 32) + self.word()

    def word(self):
        self.at += 4
        return int.from_bytes(self.data[self.at - 4:self.at].ljust(4, b"\0"), "big")

    def locate(self, precision):
        self.unit = self.width >> precision
        position = self.offset // self.unit
        require(position < 1 << precision, "offset out of range")
        return position

    def narrow(self, start, size):
        self.offset -= self.unit * start
        self.width = self.unit * size
        if self.width < 1 << 32:
            self.offset = (self.offset << 32) + self.word()
            self.width <<= 32

    def bits(self, n):
        if n > 16:
            return (self.bits(n - 16) << 16) + self.bits(16)
        value = self.locate(n)
        self.narrow(value, 1)
        return value

    def uint(self):
        length = 0
        while self.bits(1):
            length += 1
            require(length <= 32, "uint too long")
        value = (1 << length) + self.bits(length) - 1
        require(value < 1 << 32, "uint of over 32 bits")
        return value

    def flag(self, model):
        share = ((2 * model.no + 1) << 15) // (model.no + model.yes + 1)
        result = self.locate(16) >= share
        if result:
            self.narrow(share, 65536 - share)
            model.yes += 1
        else:
            self.narrow(0, share)
            model.no += 1
        if model.no + model.yes == 1024:
            model.no, model.yes = model.no // 2, model.yes // 2
        return result

    def int(self, model):
        length = 0
        while length < 32 and self.flag(model.longer[length]):
            length += 1
        if length == 0:
            return 0
        magnitude = 1 << length - 1
        if length >= 2:
            magnitude += self.flag(model.second[length]) << length - 2
            magnitude += self.bits(length - 2)
        return int32(-magnitude if self.bits(1) else magnitude)

    def symbol(self, first, start):
        n = len(start) - 2
        k = bisect_right(start, self.locate(20)) - 1
        self.narrow(start[k], start[k + 1] - start[k])
        if k < n:
            return first + k
        return int32(first + n + self.uint() if self.bits(1) else first - 1 - self.uint())

    def gaussian(self, s):
        if s < 32:
            return self.symbol(*table(s))
        shift = (s - 32) // 4 + 1
        coarse = self.symbol(*table(s - 4 * shift))
        return int32((coarse << shift) + self.bits(shift) - (1 << shift - 1))


HEIGHT = list(itertools.accumulate(range(319), lambda h, j: h * (8191 - j) // (8193 + j), initial=1 << 32))
TAIL = [sum(HEIGHT[j:]) for j in range(320)]


def beyond(s, v):
    edge = (2 * v + 1) * (65536, 55109, 46341, 38968)[s % 4] >> s // 4
    j = edge >> 8
    return 0 if j >= 320 else TAIL[j] - (HEIGHT[j] * (edge % 256) >> 8)


@functools.cache
def table(s):
    """Returns `first` and `start` for a Gaussian scale below 32."""
    reach = next(v for v in itertools.count() if beyond(s, v) == 0)
    side = [beyond(s, v - 1) - beyond(s, v) for v in range(1, reach + 1)]
    weights = side[::-1] + [2 * (TAIL[0] - beyond(s, 0))] + side
    return -reach, starts(weights, TAIL[0] >> 11)


def starts(weights, escape):
    total, room = sum(weights) + escape, (1 << 20) - len(weights) - 1
    return [0, *itertools.accumulate(1 + weight * room // total for weight in weights), 1 << 20]


# Embedding


def embedded(data):
    """Returns the stream in a WAV or FLAC file. Any other file is its own stream."""
    pieces = []
    if data[:4] in (b"RIFF", b"RF64"):
        file = Bytes(data, 12)
        while file.at < len(data):
            name, size = file.take(4), file.little(4)
            if data[:4] == b"RF64" and name == b"data" and size == 0xFFFFFFFF:
                size = Bytes(data, 28).little(8)
            chunk = file.take(size)
            file.at += size % 2
            if name == b"csis":
                pieces.append(chunk)
    elif data[:4] == b"fLaC":
        file, kind = Bytes(data, 4), 0
        while kind < 128:
            kind = file.little(1)
            block = file.take(int.from_bytes(file.take(3), "big"))
            if kind % 128 == 2 and block[:4] == b"csis":
                pieces.append(block[4:])
    else:
        return data
    return b"".join(pieces)


# The cs payload


def read_cs(version, payload, active, cells, patterns):
    decoder = RangeDecoder(payload)
    random, graded, same_step, signs, predicted = Bit(), Bit(), Bit(), Bit(), Bit()
    grades, first_scales, scales = Adaptive(), Adaptive(), Adaptive()
    s, first_scale, total, tracks = 0, 20, 0, []

    def read_stretches(frames):
        """Reads g, and returns the start, the end and the frames of each stretch that holds any of the frames."""
        g = decoder.uint() + 1
        require(g <= len(cells), "stretch too long")
        bounds = [(cells[c][0], cells[min(c + g, len(cells)) - 1][1]) for c in range(0, len(cells), g)]
        return [(start, end, held) for start, end in bounds
                if (held := frames[bisect_left(frames, start):bisect_left(frames, end)])]

    for track, frames in enumerate(active):
        n = decoder.bits(len(frames).bit_length())
        total += n
        require(n <= len(frames), "more samples than frames")
        require(total <= min(1 << 21, 256 * len(payload)), "samples too dense")
        if n == 0:
            continue
        if decoder.flag(random):
            times = patterns(track).random(frames, n)
        elif not decoder.flag(graded):
            times = patterns(track).jittered(frames, n)
        else:
            stretches, grade = [held for _, _, held in read_stretches(frames)], [15]
            for _ in stretches:
                grade.append(grade[-1] + decoder.int(grades))
                require(0 <= grade[-1] <= 15, "grade")
            times = patterns(track).graded(stretches, grade[1:], n)
        if not decoder.flag(same_step):
            s = decoder.bits(13)
        values, scaled = [], []
        if decoder.flag(signs):
            values = [0.5 - decoder.bits(1) for _ in times]
        else:
            width, weights, last_time, last = 1, [0] * 4, 0, 0
            if version >= 2 and decoder.flag(predicted):
                width = decoder.uint() + 1
                require(width <= cells[-1][1], "class of gaps too long")
                weights = [decoder.bits(6) - 31 for _ in range(4)]
            for start, end, held in read_stretches(times):
                if not scaled:
                    scale = first_scale = first_scale + decoder.int(first_scales)
                else:
                    scale += decoder.int(scales)
                require(0 <= scale <= 127, "scale")
                scaled.append([start, end, scale])
                for time in held:
                    weight = weights[min(max(time - last_time - 1, 0) // width, 3)]
                    value = decoder.gaussian(scale) + (weight * last + 16) // 32
                    last_time, last = time, (value + (1 << 31)) % (1 << 32) - (1 << 31)
                    values.append(last)
        tracks.append({"track": track, "step": s, "positions": times, "values": values, "scales": scaled})
    return tracks


# Checking a reader, from docs/conformance.md


def disagreement(got, want):
    """Returns the key of the symbols that differs, or None."""
    if "refusal" in got or "refusal" in want:
        return "refusal" if got.get("refusal") != want.get("refusal") else None
    if got["header"] != want["header"]:
        return "header"
    if want["header"]["method"] != "cs":
        preambles = [{key: s[key] for key in ("index", "silent", "norm", "probe")} for s in want["segments"]]
        return "segments" if any(s not in got["segments"] for s in preambles) else None
    # The page asks only whether there is damage. This also shows that it is found for the right cause.
    return next((key for key in ("segments", "damage", "unfinished") if got.get(key) != want.get(key)), None)


def main():
    paths = sorted(Path(sys.argv[1]).glob("*.json")) if len(sys.argv) == 2 else []
    if not paths:
        sys.exit("usage: reader.py FOLDER, a folder of vectors such as testdata/v1")
    agreed = 0
    for path in paths:
        vector = json.loads(path.read_bytes())
        got = read_stream(embedded((path.parent / vector["stream"]).read_bytes()))
        key = disagreement(got, vector["symbols"])
        agreed += key is None
        verdict = f"FAIL {path.stem}: disagrees on {key}" if key else f"ok   {path.stem}"
        print(verdict, *(f"({reason})" for reason in got.get("reasons", [])))
    print(f"{agreed} of {len(paths)} vectors agree")
    sys.exit(agreed < len(paths))


if __name__ == "__main__":
    main()
