"""The formats in which tools record a link."""
