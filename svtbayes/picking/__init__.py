"""Seismic processing that makes picks. No inversion imports it."""
