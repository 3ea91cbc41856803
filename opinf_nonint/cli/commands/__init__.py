"""One module per command. A function's docstring and annotations are its ``--help``."""
