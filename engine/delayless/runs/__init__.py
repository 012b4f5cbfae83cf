"""The compiled simulation of a coded loop."""
