"""The studies of the menu's “Clock errors” section, each named after its route."""
