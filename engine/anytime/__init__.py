"""Anytime codes: Sukhavasi and Hassibi, "Anytime Reliable Codes for Stabilizing Plants over Erasure Channels".

Theorem numbers are that paper's; docs/corrections/anytime.md says what could be checked against it.
"""

from engine.anytime.bounds.demands import Requirements, requirements
from engine.anytime.coding.code import ToeplitzCode
from engine.anytime.stream import stabilise

__all__ = ["Requirements", "ToeplitzCode", "requirements", "stabilise"]
