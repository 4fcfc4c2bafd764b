"""Statistics, risk profiles, figures and the report."""
