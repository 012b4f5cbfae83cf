"""The pages of the menu's “Applications” section, beside the figures that only they draw."""
