"""Reductions to independent equations, each with its inverse."""
