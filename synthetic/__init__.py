"""Synthetic models, surveys and data for the tests, the benchmarks and the gallery.

This package is for development only, and is not in the wheel.
"""
