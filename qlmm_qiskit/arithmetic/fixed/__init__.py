"""Builders for fixed-point numbers."""
