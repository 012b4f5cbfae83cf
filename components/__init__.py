"""The interface: the shell, controls, figures, address state and job runner."""
