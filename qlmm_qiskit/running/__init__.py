"""Hand an oracle or a block to the outside: to a file, to Aer, or to a device.

Import from the modules themselves: each loads only the libraries that it needs.
"""
