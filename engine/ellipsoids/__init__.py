"""Ellipsoids, polytopes and norm bounds around clouds of points or matrices. See docs/enclosures.md.

Section, equation and algorithm numbers are those of M. Przedwojski, "Algorithms for analysis and synthesis of
systems with synchronization errors" (PhD thesis, University of Southampton, 2012).
"""

from engine.ellipsoids.ellipsoid import Ellipsoid
from engine.ellipsoids.methods import enclose

__all__ = ["Ellipsoid", "enclose"]
