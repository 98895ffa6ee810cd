"""Each module here adds routes with `@route`. They stay thin: a use case or a query does the work."""
