"""Everything that reads the platform for someone. A query takes the `Caller` first, and shows only what it may see."""
