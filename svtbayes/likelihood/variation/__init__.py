"""Errors whose covariance has unknowns: lateral variation, beds and a correlation length."""
