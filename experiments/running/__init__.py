"""The actor pool, the results folder and tracking."""
