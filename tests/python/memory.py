"""The peak memory of a child. Its rusage would include the copy of Python that it was forked from."""

import re
import time
from pathlib import Path


def peak_megabytes(process):
    peak = None
    while process.poll() is None:
        found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())
        peak = int(found[1]) / 1000 if found else peak
        time.sleep(0.002)
    return peak
