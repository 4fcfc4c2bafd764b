"""Which block is mined in which period, and where it goes."""
