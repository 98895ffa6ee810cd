"""The processes of a running platform: the web server, the worker and their broker."""
