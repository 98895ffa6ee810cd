"""What the log and the database hold of previews and studies."""
