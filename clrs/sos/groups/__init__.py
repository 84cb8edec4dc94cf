"""Finite groups of substitutions, known by their generators, and what they do to squares."""
