"""Stage 3: the paper's mixed-integer programme, stated and solved."""
