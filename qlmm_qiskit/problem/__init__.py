"""The question: expressions, the file reader and the reference solution."""
