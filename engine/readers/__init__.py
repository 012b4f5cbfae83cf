"""Readers of text and files. Nothing that they read is ever evaluated or unpickled."""
