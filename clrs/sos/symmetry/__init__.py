"""Symmetry reduction of sums of squares, under a finite group of affine substitutions."""
