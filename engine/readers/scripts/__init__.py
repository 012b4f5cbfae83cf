"""MATLAB and Python scripts, which are interpreted and never executed.

matlab.py and python.py parse into one tree. interpreter.py follows it, and records how each value was made.
usage.py reads that record for clues, and plants.py turns them into candidate plants.
"""
