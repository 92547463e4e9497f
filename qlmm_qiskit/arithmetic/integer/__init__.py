"""Builders for integers, with ripple-carry or QFT adders."""
