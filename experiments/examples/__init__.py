"""One experiment per paper, and the synthetic deposits that they use."""
