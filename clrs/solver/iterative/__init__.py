"""Solving the Schur complement system by conjugate gradients."""
