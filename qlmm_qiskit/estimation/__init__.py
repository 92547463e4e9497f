"""Probabilities and means over the candidates, by amplitude estimation."""
