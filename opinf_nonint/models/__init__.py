"""The reduced model."""
