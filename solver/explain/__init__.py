"""Say in plain words and numbers why an order fared as it did, and why a price is what it is."""

from solver.explain.answer import Explanation, Naming
from solver.explain.explainer import Explainer, UnknownSubject

__all__ = ["Explainer", "Explanation", "Naming", "UnknownSubject"]
