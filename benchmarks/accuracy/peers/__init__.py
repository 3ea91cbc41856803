"""What ``method="auto"`` is compared with. Each tunes itself on validation runs in its budget."""
