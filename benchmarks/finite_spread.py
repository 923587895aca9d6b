"""The error of `max_offset` velocities against a fit to 400 two-point times, on random models."""

import numpy as np

from synthetic.random_models import bent, random_stack
from synthetic.tracing import times, trace


def main() -> None:
    rng, errors, broken = np.random.default_rng(1), [], 0
    while len(errors) < 2000:
        layers = random_stack(rng, rng.integers(1, 4), dip=20.0)
        layers = bent(rng, layers, 0.02) if rng.random() < 0.5 else layers
        far, line = 1.5 * layers[-1]["base"]["depth"], rng.uniform(0, 180)
        offsets = far * (np.arange(400) + 0.5) / 400
        found, failure = times(layers, "P", offsets, line)
        (vnmo,), unfitted = trace(layers, measures=["vnmo"], azimuth=line, spread=(0.0, far))
        if failure or unfitted:
            continue
        # Where the event ends within the spread, the times jump to another branch.
        if np.abs(np.diff(found, 2)).max() > 0.01:
            broken += 1
        else:
            errors.append(abs(vnmo * np.sqrt(np.polyfit(offsets**2, found**2, 1)[0]) - 1))
    median, high, worst = 100 * np.quantile(errors, [0.5, 0.99, 1])
    print(f"median {median:.4f}%, 99th percentile {high:.4f}%, worst {worst:.4f}%")
    print(f"{np.sum(np.array(errors) > 1e-3)} of {len(errors)} are over 0.1%")
    print(f"{broken} more were left out, because their times jump within the spread")


if __name__ == "__main__":
    main()
