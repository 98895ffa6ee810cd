"""What the platform takes from the machine: the time, memory for caches, and private files."""
