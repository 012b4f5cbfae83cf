"""Every table, figure and worked example of the works, each with the calculation that checks it."""
