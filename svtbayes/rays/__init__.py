"""Compiled ray theory for homogeneous anisotropic layers. Units are km and s."""
