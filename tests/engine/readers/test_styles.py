"""Random plants, written in random mixes of styles, read back exactly."""

import random

import numpy as np
import pytest

from engine.readers.matrix_text import text_variables
from engine.readers.models import model_of


def rows(matrix, python):
    if python:
        return repr(np.asarray(matrix).tolist())
    return "[" + "; ".join(" ".join(map(repr, row)) for row in np.asarray(matrix).tolist()) + "]"


def matlab_matrix(rng, name, matrix):
    count, width = matrix.shape
    entries = [(i + 1, j + 1, float(matrix[i, j])) for i in range(count) for j in range(width)]
    spoiled = matrix.copy()
    spoiled[-1] = 7
    return rng.choice(
        [
            f"{name} = {rows(matrix, False)};",
            f"{name} = {rows(matrix, False).replace('; ', chr(10)).replace(' ', ', ')}  % it's {name} = 0",
            f"{name} = {rows(matrix.T, False)}';",
            f"scale = 4; {name} = {rows(4 * matrix, False)} / scale;",
            f"{name} = inv(2*eye({count})) * ...\n  {rows(2 * matrix, False)};",
            f"{name} = zeros({count}, {width});\n"
            + " ".join(f"{name}({i},{j}) = {value!r};" for i, j, value in entries),
            f"{name} = {rows(spoiled, False)}; {name}(end, :) = {rows(matrix[-1:], False)};",
            f"big = {rows(np.pad(matrix, (0, 1)), False)}; {name} = big(1:end-1, 1:size(big, 2)-1);",
            f"par.{name.lower()}0 = {rows(matrix, False)}; {name} = par.{name.lower()}0;",
            f"{name} = [];\nfor r = 1:{count}\n  all = {rows(matrix, False)}; {name} = [{name}; all(r, :)];\nend",
            f"if exp(1) > 3\n  {name} = 0;\nelse\n  {name} = {rows(matrix, False)};\nend",
            f"{name} = reshape({rows([matrix.ravel(order='F')], False)}, {count}, {width});",
        ]
    )


def python_matrix(rng, name, matrix):
    count, width = matrix.shape
    entries = [(i, j, float(matrix[i, j])) for i in range(count) for j in range(width)]
    return rng.choice(
        [
            f"{name} = np.array({rows(matrix, True)})",
            f"{name} = np.array({rows(matrix.T, True)}, dtype=float).T  # {name} = 0",
            f"turns, scale = 200, 4\n{name} = np.array({rows(4 * matrix, True)}) / scale",
            f"{name} = np.linalg.inv(2 * np.eye({count})) @ np.array({rows(2 * matrix, True)})",
            f"{name} = np.zeros(({count}, {width}))\n"
            + "; ".join(f"{name}[{i}, {j}] = {value!r}" for i, j, value in entries),
            f"{name} = np.array({rows(matrix / 2, True)})\n{name} *= 2",
            f"big = np.array({rows(np.pad(matrix, (0, 1)), True)})\n{name} = big[:-1, : big.shape[1] - 1]",
            f"par = {{'m': {rows(matrix, True)}}}\n{name} = np.asarray(par['m'])",
            f"def make(sign=1):\n    return sign * np.array({rows(matrix, True)})\n{name} = make()",
            f"{name} = np.vstack([{', '.join(rows(row, True) for row in matrix)}])",
            f"{name} = np.array({matrix.ravel().tolist()}).reshape({count}, -1)",
        ]
    )


# By whether the plant is continuous: statements that show it, and the period that they give.
MATLAB_USES = {
    True: [
        ("K = lqr({A}, {B}, eye({n}), eye({m}));", None),
        ("rig = ss({A}, {B}, {C}, 0); step(rig)", None),
        ("Ts = 0.125; rig_d = c2d(ss({A}, {B}, {C}, 0), Ts);", 0.125),
        ("h = 0.25; [Phi, Gam] = c2d({A}, {B}, h); K = dlqr(Phi, Gam, eye({n}), eye({m}));", 0.25),
        ("Ts = 0.5; E = expm({A}*Ts);", 0.5),
        ("K = place({A}, {B}, p); closed = ss({A} - {B}*K, {B}, {C}, 0);", None),
        ("x = ones({n}, 1);\nfor k = 1:4000\n  x = x + 0.001*({A}*x + {B}*u);\nend", None),
        ("[t, x] = ode45(@(t, x) {A}*x, [0 1], x0);", None),
    ],
    False: [
        ("K = dlqr({A}, {B}, eye({n}), eye({m}));", None),
        ("Ts = 0.125; rig = ss({A}, {B}, {C}, 0, Ts);", 0.125),
        ("x = ones({n}, 1);\nfor k = 1:30\n  x(:, k+1) = {A}*x(:, k);\nend", None),
    ],
}
PYTHON_USES = {
    True: [
        ("K, S, E = ct.lqr({A}, {B}, np.eye({n}), np.eye({m}))", None),
        ("rig = ct.ss({A}, {B}, {C}, 0)\nrig_d = rig.sample(0.125)", 0.125),
        ("rig = scipy.signal.StateSpace({A}, {B}, {C}, np.zeros(({p}, {m})))", None),
        ("held = scipy.signal.cont2discrete(({A}, {B}, {C}, 0), 0.25)", 0.25),
        ("x = np.ones({n})\nfor k in range(4000):\n    x = x + 0.001 * ({A} @ x)", None),
        ("run = scipy.integrate.odeint(lambda x, t: {A} @ x, x0, times)", None),
    ],
    False: [
        ("P = scipy.linalg.solve_discrete_are({A}, {B}, np.eye({n}), np.eye({m}))", None),
        ("rig = ct.ss({A}, {B}, {C}, 0, dt=0.125)", 0.125),
        ("x = np.ones({n})\nwhile x[0] > 0.1:\n    x = {A} @ x", None),
    ],
}
MATLAB_CLUTTER = [
    "",
    "figure; hold on",
    "lead = tf([1 1], [1 9]);",
    "y = mystery(3);",
    "disp('A = 1')",
    "%{\nA = 3;\n%}",
]
PYTHON_CLUTTER = ["", "plt.plot(t, y)", "lead = ct.tf([1, 1], [1, 9])", "y = [k for k in ks]", "'''\nA = 3\n'''"]


def script(rng):
    """A script, and the matrices and timing that it states."""
    python, continuous = rng.random() < 0.5, rng.random() < 0.6
    n, m, p = rng.randint(2, 5), rng.randint(1, 2), rng.randint(1, 3)
    draw = np.random.default_rng(rng.randrange(10**9))
    matrices = [draw.normal(size=shape).round(rng.choice([1, 16])) + 0.0 for shape in ((n, n), (n, m), (p, n))]
    suffix = rng.choice(["", "", "1", "_rig"] + ([] if continuous else ["d"]))
    names = {letter: letter + suffix for letter in "ABC"}
    write, uses, clutter = (
        (python_matrix, PYTHON_USES, PYTHON_CLUTTER) if python else (matlab_matrix, MATLAB_USES, MATLAB_CLUTTER)
    )
    use, period = rng.choice(uses[continuous])
    definitions = [write(rng, name, matrix) for name, matrix in zip(names.values(), matrices, strict=True)]
    rng.shuffle(definitions)
    steps = [*definitions, use.format(n=n, m=m, p=p, **names)]
    body = "\n".join(part for step in steps for part in (step, rng.choice(clutter)))
    if not python:
        return rng.choice(["{}", "clear; clc\n{}", "function demo\n{}\nend"]).format(body), matrices, continuous, period
    indented = body.replace("\n", "\n    ")
    body = rng.choice([body, f"if __name__ == '__main__':\n    {indented}", f"def main():\n    {indented}\nmain()"])
    return f"import numpy as np, scipy, control as ct\n{body}", matrices, continuous, period


@pytest.mark.parametrize("seed", range(4))
def test_random_plants_in_random_styles_are_read_back_exactly(seed):
    rng = random.Random(seed)
    for _ in range(120):
        text, matrices, continuous, period = script(rng)
        model = model_of(text_variables(text))
        for name, matrix in zip("ABC", matrices, strict=True):
            assert getattr(model.matrices, name).tolist() == matrix.tolist(), text
        assert (model.timing.continuous, model.timing.sample_time) == (continuous, period), text
