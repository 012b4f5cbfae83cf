"""Swarms, learning control and switched systems. See docs/applications.md.

Section, equation and algorithm numbers are those of M. Przedwojski, "Algorithms for analysis and synthesis of
systems with synchronization errors" (PhD thesis, University of Southampton, 2012).
"""

from engine.applications.switched_radius import joint_spectral_radius

__all__ = ["joint_spectral_radius"]
