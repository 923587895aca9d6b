"""Compiled ray theory for stacks of homogeneous anisotropic layers. Units are km and s."""
