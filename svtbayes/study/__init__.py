"""Assembling a `Study` from its specification and its data."""
