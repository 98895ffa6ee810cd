"""What the database holds beside the log. Losing it costs at most a repeated attempt or e-mail."""
