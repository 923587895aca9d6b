"""Wall time and peak memory of the demo, from a cold compile and again from the cache."""

import tempfile
from pathlib import Path

from benchmarks.timing import command_cost

STUDY = Path(__file__).parents[1] / "models/north-sea-well/study.toml"

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for label in ("cold", "warm"):
            command = "invert", STUDY, "--seed=1", "-o", label
            cost = command_cost(*command, folder=Path(folder), NUMBA_CACHE_DIR=folder)
            print(f"{label}: {cost.seconds:.1f} s, {cost.megabytes:.0f} MB")
