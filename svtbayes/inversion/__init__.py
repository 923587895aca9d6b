"""Sampling each hypothesis of a study, and summarising and comparing them."""
