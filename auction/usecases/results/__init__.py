"""Publishing a result, and telling the parties."""
