"""The parts that pages are made of: tables, charts, menus and summaries."""
