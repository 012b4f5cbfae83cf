"""Long runs: the runner, its limits, and the managers for one machine and for Celery."""
