"""A sparse LDL' factor for Newton systems, with the same bits on every processor."""
