"""Models turn forecast features into an outlook."""
