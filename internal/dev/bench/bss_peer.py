"""Scores REFERENCE ESTIMATE pairs with mir_eval, and prints the CPU time of that call alone."""
import json
import sys
import time

import mir_eval
import numpy
import soundfile

signals = numpy.array([soundfile.read(path, always_2d=True)[0] for path in sys.argv[1:]])
began = time.process_time()
scores = mir_eval.separation.bss_eval_images(signals[0::2], signals[1::2], compute_permutation=False)
seconds = time.process_time() - began
stems = [dict(zip(("sdr", "isr", "sir", "sar"), stem)) for stem in zip(*scores[:4])]
json.dump({"seconds": seconds, "stems": stems}, sys.stdout)
