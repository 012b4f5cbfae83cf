"""Swarms, learning control and switched systems. See docs/applications.md.

Section, equation and algorithm numbers are those of M. Przedwojski, "Algorithms for analysis and synthesis of
systems with synchronization errors" (PhD thesis, University of Southampton, 2012).
"""

__all__: list[str] = []
