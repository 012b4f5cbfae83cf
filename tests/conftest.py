from hypothesis import settings

import components  # noqa: F401  (limits BLAS to one thread, as in the app)

settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")
