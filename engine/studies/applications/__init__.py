"""The studies of the menu's “Applications” section, each named after its route."""
