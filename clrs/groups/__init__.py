"""Finite groups of signed permutations, known by their generators, and their representations."""
