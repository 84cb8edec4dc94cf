"""Arbitrary-precision semidefinite programming for clustered low-rank problems."""
