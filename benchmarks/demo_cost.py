"""Wall time and peak memory of the demo, from a cold compile and again from the cache."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

STUDY = Path(__file__).parents[1] / "models/north-sea/study.toml"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        seconds = []
        for label in ("cold", "warm"):
            command = [sys.executable, "-m", "svtbayes", "invert", STUDY, "--seed=1", "-o", label]
            began = time.perf_counter()
            process = subprocess.Popen(
                command,
                cwd=folder,
                env=os.environ | {"NUMBA_CACHE_DIR": folder},
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
            _, status, usage = os.wait4(process.pid, 0)
            seconds.append(time.perf_counter() - began)
            print(f"{label}: {seconds[-1]:.1f} s, {usage.ru_maxrss / 1024:.0f} MB, status {status}")
        print(f"compiling: {seconds[0] - seconds[1]:.1f} s")


if __name__ == "__main__":
    main()
