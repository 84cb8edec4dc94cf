"""Exact facial reduction, for problems with no strictly feasible point (Borwein and Wolkowicz)."""
