"""A module here adds pages by decorating functions with `@page`."""
