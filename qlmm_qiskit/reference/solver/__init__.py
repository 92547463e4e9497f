"""An adaptive solver in which every candidate takes its own steps, many candidates at a time."""
