"""Evaluate SymPy expressions on many lanes at once, with nothing to compile for each problem."""
