"""The error model: sizes, correlations, heavy tails and nuisance parameters."""
