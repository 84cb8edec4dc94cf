"""Readers and writers for the files of SDPA and SDPB."""
