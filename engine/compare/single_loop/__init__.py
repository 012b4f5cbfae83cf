"""The race on the paper's single loop, by simulation and with the set filters. Stored comparisons rest on it."""
