"""From an upload to the files in it, within the limits of size and nesting."""
