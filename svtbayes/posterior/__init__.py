"""One hypothesis in the sampler's coordinates, and its draws as named quantities."""
