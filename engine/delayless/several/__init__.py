"""A Problem with all its inputs and sensors: which combinations to send, and how they share the bits."""
