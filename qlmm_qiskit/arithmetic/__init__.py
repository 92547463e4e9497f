"""Reversible arithmetic."""
