"""Rules for choosing the start and the steps."""
