"""Who is asking, and with which key."""
