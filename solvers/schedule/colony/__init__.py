"""Ant colony schedules, after Gilani and Sattarvand (2016)."""
