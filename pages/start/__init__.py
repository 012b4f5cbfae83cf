"""The pages of the menu's “Start” section, beside the figures that only they draw."""
