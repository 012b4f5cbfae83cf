"""The interface: the shell, controls, figures, address state and job runner."""

import os

# Must precede NumPy. Our matrices are small, and BLAS threads that spin beside a job slow everything tenfold.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
