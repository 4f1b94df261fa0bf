"""Runs, the model registry and packaging: the only importer of MLflow."""
