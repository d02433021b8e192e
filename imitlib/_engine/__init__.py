"""The compiled kernels, and the loops that drive them."""
