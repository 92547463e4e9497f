"""Stage 4: complete a choice of widths into a design."""
