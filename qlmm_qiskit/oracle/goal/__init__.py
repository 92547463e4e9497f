"""The goal in gates: watch each step, read the end, and mark the candidate."""
