"""Compile a differential equation and a question into a verified Grover oracle."""
