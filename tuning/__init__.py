"""Optuna: search spaces, the batch loop, racing and the trade-off front."""
