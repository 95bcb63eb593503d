"""Real data: choose the models, fit or compare them, and show the outcome."""
