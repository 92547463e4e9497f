"""Export a circuit, run it on Aer or an IBM device, or size it for a surface code.

Import from the modules themselves: each loads only the libraries that it needs.
"""
