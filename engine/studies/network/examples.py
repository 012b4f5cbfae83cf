"""Two well-known delayed loops, as settings."""

from typing import Any

_TYPED = {"plant": "typed", "time_base": "continuous", "C": "", "D": "", "controller": "gain"}
_TYPED |= {"process_noise": "", "sensor_noise": "", "state_names": "position\nspeed"}

#: A motor, after Cloosterman, van de Wouw, Heemels and Nijmeijer.
MOTOR: dict[str, Any] = _TYPED | {"A": "0 1\n0 0", "B": "0\n126.69683", "K": "-50 -11.8", "sample_time": 0.001}
MOTOR |= {"state": 2, "steps": 300, "R": "1e-6"}
#: The benchmark of Zhang, Branicky and Phillips.
BENCHMARK: dict[str, Any] = _TYPED | {"A": "0 1\n0 -0.1", "B": "0\n0.1", "K": "-3.75 -11.5", "sample_time": 1.0}
BENCHMARK |= {"steps": 30, "R": "0.01"}
