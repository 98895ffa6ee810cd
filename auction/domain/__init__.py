"""Events, state and decisions as pure functions: no Django, no database, and the time passed in."""
