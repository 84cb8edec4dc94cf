"""SDPB's polynomial matrix programs and output files."""
