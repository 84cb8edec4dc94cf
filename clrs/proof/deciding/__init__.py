"""The code that decides what is proved. It uses balls and rationals alone, at flint's precision.

What it takes from `hints` may be anything at all: a bad hint only makes a proof fail.
"""
