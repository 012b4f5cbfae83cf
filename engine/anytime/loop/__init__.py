"""The closed loop, for any estimator and any link: one run, a long one, or an ensemble of codes."""
