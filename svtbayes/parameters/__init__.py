"""Unknowns, their priors and their map to earth models. It knows no TOML and no picks."""
