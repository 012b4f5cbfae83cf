"""Guided lessons. Each step runs on a real page, and its claim is tested against that page's study."""
