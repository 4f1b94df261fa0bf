"""The vocabulary every layer shares: sites, variables, data tables, settings and errors."""
