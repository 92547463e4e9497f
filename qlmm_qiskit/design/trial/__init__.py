"""Stage 5: run a design's gates, and then those of its neighbours."""
