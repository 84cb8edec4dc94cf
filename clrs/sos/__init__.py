"""Nonnegative polynomials as sums of squares, and optimisation with them."""
