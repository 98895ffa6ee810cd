"""What answers over HTTP: the API, the console, Django's admin and the metrics."""
