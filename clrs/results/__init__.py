"""What a solve returns, and how it is saved, loaded and shown."""
