"""Files in and out, free of Django. `reading.read_files` is the way in."""
