"""The probability density of the picks, given an earth model."""
