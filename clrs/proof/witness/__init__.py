"""Finding witnesses for clrs/checker.py, and writing proof files. Nothing here need be trusted."""
