"""SDPB's files."""
