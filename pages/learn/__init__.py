"""The pages of the menu's “Learn” section, beside the figures that only they draw."""
