"""Where the lines between destinations run on one bench."""
