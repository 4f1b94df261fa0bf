"""Model inputs, risk labels and feature selection."""
