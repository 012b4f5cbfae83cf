"""MATLAB and Python scripts, which are interpreted and never executed."""
