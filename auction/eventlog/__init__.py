"""The append-only log: the only code that writes events and blobs."""
