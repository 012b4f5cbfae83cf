"""Every table, figure and worked example of the three works, each with the calculation that checks it."""
