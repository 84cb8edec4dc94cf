"""Seeded problems with planted answers. The tests run a few, and `python -m campaigns` many."""
