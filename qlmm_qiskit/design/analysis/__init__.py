"""Stage 1: what true solutions say of a problem, and how wrong a run is beside them."""
