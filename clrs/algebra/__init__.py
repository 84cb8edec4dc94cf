"""Polynomials, their bases, and the points at which they are evaluated."""
