"""The relaxation of a large book, solved exactly by Newton's method on the prices."""
