"""For large books: choose among the orders near the money in a quadratic model, and correct it by true solves."""
