"""`vrpjax calibrate` from start to finish, with an empty compilation cache and with a full one.

python3 run.py python -m benchmarks.cold_start [FILE]
"""

import os
import subprocess
import sys
import tempfile
import time

from .timing import print_table


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "vrpjax", "calibrate", *sys.argv[1:], "--out", folder]
        environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": os.path.join(folder, "cache")}
        for cache in ("empty", "full"):
            start = time.perf_counter()
            process = subprocess.Popen(
                [*command, "--quiet"], env=environment, stdout=subprocess.DEVNULL
            )
            _, status, usage = os.wait4(process.pid, 0)
            if status:
                sys.exit("the calibration failed")
            memory = usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
            rows.append([cache, f"{time.perf_counter() - start:.0f} s", f"{memory:.1f} GB"])
    print_table(["Cache", "Time", "Peak memory"], rows)


if __name__ == "__main__":
    main()
