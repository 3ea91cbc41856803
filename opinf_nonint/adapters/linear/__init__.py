"""What stands behind ``from_matrices`` and ``from_matrix_file``."""
