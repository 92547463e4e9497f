"""Builders for floating-point numbers."""
