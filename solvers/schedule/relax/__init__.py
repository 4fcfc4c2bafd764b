"""The linear relaxation of the schedule model, the bound that it proves, and the whole MIP."""
