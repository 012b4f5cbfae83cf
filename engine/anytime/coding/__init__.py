"""The codes: their encoder, the erasure decoder, and the stack decoder for channels that corrupt bits."""
