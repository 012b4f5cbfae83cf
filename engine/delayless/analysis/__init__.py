"""The exact stability and cost of a coded loop on a lossy link."""
