"""Tables of signals, read as users' programs save them and written so that they read back."""

from .reading import Signals, read_matrix, read_signals, read_table
from .table import TableError, TableWarning
from .text import read_text
from .writing import write_chunks

__all__ = [
    "Signals",
    "TableError",
    "TableWarning",
    "read_matrix",
    "read_signals",
    "read_table",
    "read_text",
    "write_chunks",
]
