"""Pure shear reflections from PP and PS traveltimes, with no velocity model."""
