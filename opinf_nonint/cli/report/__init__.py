"""A model described for people: a few lines of text, and one HTML page."""
