"""Anytime codes: Sukhavasi and Hassibi, "Anytime Reliable Codes for Stabilizing Plants over Erasure Channels".

Theorem numbers are that paper's. Its formulas were rebuilt from its prose; see docs/anytime.md.
"""

from engine.anytime.bounds.demands import Requirements, requirements
from engine.anytime.coding.code import ToeplitzCode

__all__ = ["Requirements", "ToeplitzCode", "requirements"]
