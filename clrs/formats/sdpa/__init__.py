"""SDPA's problem, parameter and output files."""
