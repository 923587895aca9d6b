"""Reading the picks, velocities, horizons and wells that a study names."""
