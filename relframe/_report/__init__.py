"""The HTML report: what is asked for it, and how it is laid out."""
