"""Readers, the store, downloads and simulated weather."""
