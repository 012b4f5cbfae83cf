"""The script that rebuilds a design outside the dashboard."""

from engine.problem import Problem
from engine.studies.scripts import problem_source

_LOOP = """
sensor, controller = design.sensor(), design.controller()

# The two share nothing else, so each can run in its own process. Here they meet a simulated plant and link.
plant, rng, steps = problem.plant, np.random.default_rng(0), 5000
x, u, cost = np.zeros(plant.order), np.zeros(plant.B.shape[1]), 0.0
for noise in problem.draw_noise(rng, 1, steps)[0]:
    bits = sensor.send(plant.C @ x + plant.D @ u + noise[plant.order :])
    erased = rng.random(len(bits)) < loss
    u = controller.act(bits & ~erased, erased)
    cost += (x @ problem.Q @ x + u @ problem.R @ u) / steps
    x = plant.A @ x + plant.B @ u + noise[: plant.order]

print(f"This run cost {cost / problem.perfect_cost:.3f} times the perfect link's mean.")
print(f"With bits erased independently, the calculated mean is {design.performance(loss).ratio:.3f}.")
"""


def design_script(problem: Problem, n: int, k: int, seed: int, loss: float) -> str:
    """It builds the sensor and the controller, and runs them over a link that erases this share of the bits."""
    return (
        "import numpy as np\n\nimport engine\n\n"
        + problem_source(problem)
        + f"design = engine.anytime.stabilise(problem, n={n}, k={k}, seed={seed})\n"
        + f"loss = {loss:.4g}  # The share of bits that the simulated link erases.\n"
        + _LOOP.lstrip("\n")
    )
