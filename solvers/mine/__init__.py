"""The mine itself: blocks, economics, slopes and maximum closure."""
