"""An event, and how the log holds, chains and signs it."""
