"""Tempered sequential Monte Carlo for any `Target`. Nothing here knows any geophysics."""
