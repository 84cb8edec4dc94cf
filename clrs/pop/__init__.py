"""Polynomial optimisation: `minimize`, with its minimizers and its exact bounds."""
