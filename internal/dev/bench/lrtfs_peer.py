"""Prints the seconds that SciPy takes for an STFT and its inverse: LENGTH WINDOW."""
import sys
import timeit

import numpy as np
from scipy.signal import istft, stft

length, window = map(int, sys.argv[1:])
signal = np.random.default_rng(0).standard_normal(length, dtype=np.float32)
print(min(timeit.repeat(lambda: istft(stft(signal, nperseg=window)[2], nperseg=window), number=1, repeat=30)))
