"""Random commands, retries and crashes against the real use cases. For long: `python -m tests.simulation`."""
