"""The exchanges' books, and the rules that an order must meet."""
