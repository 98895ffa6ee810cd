"""What the parties have delivered."""
