"""The equation language: from text, SymPy or a Python function to first-order equations."""
