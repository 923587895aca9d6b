"""Support for numba kernels. Nothing else imports numba.core or llvmlite."""
