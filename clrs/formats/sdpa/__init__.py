"""SDPA's files."""
