"""Stage 2: narrow the catalogue of methods to a shortlist."""
