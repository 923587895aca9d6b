"""Linearised resolution and survey design, for `check` and `design`."""
