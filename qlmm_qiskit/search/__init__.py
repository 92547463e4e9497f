"""Grover search and Dürr–Høyer minimum finding over an oracle."""
