"""What an oracle computes, as one printable value that knows no number format."""
