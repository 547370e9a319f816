"""Random excerpts of the stems in a folder of packed songs, as NumPy arrays.

    songs = Excerpts("train", stems=["drums", "bass", "other", "vocals"], seconds=6)
    mixture, stems = songs[0]   # (frames, channels) and (stems, frames, channels)

It has the two methods that PyTorch's DataLoader needs. docs/training.md explains it.
"""

import io
import json
import subprocess
from pathlib import Path

import numpy as np

ENDINGS = {".flac", ".wav", ".opus", ".m4a", ".mp3"}


def run(*command: str) -> bytes:
    done = subprocess.run(command, capture_output=True)
    if done.returncode:
        raise RuntimeError(done.stderr.decode(errors="replace").strip())
    return done.stdout


class Excerpts:
    """A data set of `count` excerpts. Each index always gives the same one; change `seed` for each epoch."""

    def __init__(self, folder: str, stems: list[str], seconds: float = 6, count: int = 10_000, seed: int = 0):
        files = Path(folder).resolve().rglob("*")
        self.songs = sorted(f for f in files if f.suffix.lower() in ENDINGS and not f.name.startswith("."))
        if not self.songs:
            raise FileNotFoundError(f"{folder} holds no packed songs")
        self.stems, self.seconds, self.count, self.seed = stems, seconds, count, seed
        self.reports: dict[Path, dict] = {}

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        if not 0 <= index < self.count:
            raise IndexError(index)
        random = np.random.default_rng([self.seed, index])
        song = self.songs[random.integers(len(self.songs))]
        if song not in self.reports:
            self.reports[song] = json.loads(run("csiss", "info", "--json", str(song)))
        sources = self.reports[song].get("stems", [])
        names = [source["name"] for source in sources]
        if missing := [name for name in self.stems if name not in names]:
            raise ValueError(f"{song} lacks the stems {missing}; it has {names}")

        # An Opus file is always at 48 kHz, so the stems' own rate is the one that counts.
        rate = max(source["sample_rate"] for source in sources)
        length = max(source["frames"] * rate // source["sample_rate"] for source in sources)
        frames = round(self.seconds * rate)
        start = int(random.integers(max(length - frames, 0) + 1))
        span = "--from", str(start / rate), "--to", str((start + frames) / rate)
        array = np.load(io.BytesIO(run("csiss-dec", "--threads", "1", "--format", "npy", *span, "-o", "-", str(song))))
        array = np.pad(array, ((0, 0), (0, frames - array.shape[1]), (0, 0)))  # a short song ends in silence
        return array.sum(axis=0), array[[names.index(name) for name in self.stems]]
