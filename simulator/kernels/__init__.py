"""Compiling with numba, and the parts that the kernels of several models share."""
