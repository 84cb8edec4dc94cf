"""Solving a problem in its best form: on the faces that hold its feasible points, and dualised."""
