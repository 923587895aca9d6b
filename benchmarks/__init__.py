"""Measurements of speed and of statistical coverage. Run one by `python -m benchmarks.NAME`."""
