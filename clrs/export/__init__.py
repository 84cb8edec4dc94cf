"""Proofs in the languages of proof assistants."""
