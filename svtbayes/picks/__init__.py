"""From users' files to measurements in km and s: picks, velocity functions, horizons and wells."""
