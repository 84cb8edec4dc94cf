"""Proofs about a model as the user wrote it: witnesses, identities and proof files."""
