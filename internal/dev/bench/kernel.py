"""Times OpenBLAS on one core for the topic `kernel`.

Arguments: a core type or "detect", then cases such as gemm,32,64,32,1025,0,1,0 or potrf,64,400.
Prints OpenBLAS's description of itself, then the seconds of each case.
"""
import ctypes
import os
import sys
import time

# OpenBLAS chooses its own routines, whatever the caller's environment says.
os.environ.pop("OPENBLAS_L2_SIZE", None)
os.environ.pop("OPENBLAS_CORETYPE", None)
os.environ["OPENBLAS_NUM_THREADS"] = "1"
if sys.argv[1] != "detect":
    os.environ["OPENBLAS_CORETYPE"] = sys.argv[1]

import numpy as np
from scipy.linalg import _fblas, blas, lapack


def describe():
    library = ctypes.CDLL(_fblas.__file__)
    for name in ("openblas_get_config", "scipy_openblas_get_config"):
        if hasattr(library, name):
            getattr(library, name).restype = ctypes.c_char_p
            return getattr(library, name)().decode()
    sys.exit("this SciPy does not use OpenBLAS; install one that does, and name its Python with --python")


def quickest(work, prepare=lambda: None):
    best, runs, end = float("inf"), 0, time.perf_counter() + 0.05
    while runs < 5 or time.perf_counter() < end:
        prepare()
        began = time.perf_counter()
        work()
        best, runs = min(best, time.perf_counter() - began), runs + 1
    return best


def matrix(rows, cols, dtype):
    """A row-major matrix that starts on a cache line, as Fortran sees it: transposed."""
    memory = np.random.default_rng(1).random(rows * cols + 16, dtype)
    skip = -memory.ctypes.data % 64 // memory.itemsize
    return memory[skip:skip + rows * cols].reshape(rows, cols).T


def gemm(dtype, rows, depth, cols, trans_a, trans_b, accumulate):
    a = matrix(*((depth, rows) if trans_a else (rows, depth)), dtype)
    b = matrix(*((cols, depth) if trans_b else (depth, cols)), dtype)
    c, run = matrix(rows, cols, dtype), blas.get_blas_funcs("gemm", dtype=dtype)
    return quickest(lambda: run(1.0, b, a, accumulate, c, trans_b, trans_a, 1))


def triangle(name, dtype, n):
    """The quicker of the lower and the upper form."""
    potrf, run = lapack.get_lapack_funcs(("potrf", name), dtype=dtype)
    a, work, times = matrix(n, n, dtype), matrix(n, n, dtype), []
    np.fill_diagonal(a, n)
    options = {"clean": 0, "overwrite_a": 1} if name == "potrf" else {"overwrite_c": 1}
    for lower in (0, 1):
        start = a if name == "potrf" else potrf(a, lower)[0]
        times.append(quickest(lambda: run(work, lower, **options), lambda: np.copyto(work, start)))
    return min(times)


print(describe())
for case in sys.argv[2:]:
    name, bits, *sizes = case.split(",")
    dtype, sizes = np.dtype("float" + bits), [int(size) for size in sizes]
    # The same call on single elements measures Python's own share, which is taken off.
    if name == "gemm":
        print(gemm(dtype, *sizes) - gemm(dtype, 1, 1, 1, *sizes[3:]))
    else:
        print(triangle(name, dtype, *sizes) - triangle(name, dtype, 1))
