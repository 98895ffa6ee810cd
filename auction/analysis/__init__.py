"""Clearings that are never published: previews of today's auction, and studies of past ones."""
