"""Rocks and interfaces: from named parameters to stiffnesses and planes."""
