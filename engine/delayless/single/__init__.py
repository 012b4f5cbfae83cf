"""The paper's single loop: one input, one sensor, and the filters around the link."""
