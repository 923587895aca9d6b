"""Warnings about a study's data that need no sampling."""
