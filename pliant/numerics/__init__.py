"""Small mathematics for compiled kernels, and their compilation."""
