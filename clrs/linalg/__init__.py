"""Batches of matrices at any precision, on the native or the arb back end."""
