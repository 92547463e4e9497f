"""One module for each workload; its `run` gives tables and targets."""
