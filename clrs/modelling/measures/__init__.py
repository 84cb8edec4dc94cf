"""Measures as unknowns of a model, and the atoms of measures."""
