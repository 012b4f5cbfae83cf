"""MATLAB and Python scripts, which are interpreted and never executed.

matlab.py and python.py parse into one tree. interpreter.py follows its statements, and records how each value was
made. It leans on targets.py, expressions.py, definitions.py and scopes.py, each of which imports only those after it.
usage.py reads the record for clues, and plants.py turns them into candidate plants.
"""
