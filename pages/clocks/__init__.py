"""The pages of the menu's “Clock errors” section, beside the figures that only they draw."""
