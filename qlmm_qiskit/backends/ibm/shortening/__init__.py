"""Rewrite a circuit with fewer two-qubit gates, before it is placed on a device.

The passes see only which gates feed which. They try no input, so they work out no answer.
"""
