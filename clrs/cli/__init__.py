"""The commands `clrs` and `clrs-sdpa`."""

from clrs.cli.clrs_command import main

__all__ = ["main"]
