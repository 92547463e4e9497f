"""A table over time: from a problem file, a CSV file or Python, to checked columns."""
