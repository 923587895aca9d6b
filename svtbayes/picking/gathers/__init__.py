"""Moveout picks, with errors, from prestack gathers."""
