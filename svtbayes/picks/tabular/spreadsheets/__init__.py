"""Streaming readers of xlsx, xlsb, xls and ods files, which keep only the filled cells.

The usual libraries hold a sheet as one dense block, so a single cell in a far corner costs
gigabytes. They also drop what changes a number's meaning: a percent format, an error value, or a
formula that was never computed.
"""
