"""Work out an auction's previews from what it holds now. `solve` calls a function in the solver's process."""

from collections.abc import Callable
from typing import Any

Solve = Callable[..., Any]
