"""Posterior draws and evidence for any `Target`. Nothing here knows any geophysics."""
