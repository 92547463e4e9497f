"""Stage 6: gather checked designs in one pool, from which every answer is read."""
