"""Programs that run in a peer's environment: JSON on standard input, JSON on standard output."""
