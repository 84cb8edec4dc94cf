"""Polynomials as dictionaries of terms, and the class that users compute with."""
