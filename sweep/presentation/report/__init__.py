"""One HTML file for a whole study, and the card that a notebook shows."""
