"""The thesis's indirect methods: wrap the matrices [A_s B_s] in a simple set, and design for all of it.

The matrices are wrapped in balanced units, so that the set does not depend on the units of the plant.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.optimize import nnls

from engine.checks import Floats, Ints
from engine.clocks.model import pattern_matrices
from engine.clocks.patterns import all_patterns
from engine.clocks.synthesis import verdicts
from engine.clocks.synthesis.guaranteed_cost import program_kind
from engine.clocks.synthesis.programs import at_vertices, norm_bounded
from engine.clocks.synthesis.results import Progress, Synthesis
from engine.clocks.synthesis.scaling import Coordinates
from engine.clocks.synthesis.task import Task
from engine.ellipsoids.methods import enclose
from engine.ellipsoids.norm_bounds import NormBound, norm_bound
from engine.ellipsoids.polytopes import circumscribe
from engine.errors import InputError


def _cloud(task: Task, frame: Coordinates, patterns: Ints) -> Floats:
    A, B = pattern_matrices(task.plant, patterns)
    return np.concatenate([frame.similar(A), frame.into @ B * frame.input_units], axis=-1)


def cloud_dimension(task: Task) -> int:
    """The dimension of the flat that the matrices fill, which sets the number of vertices."""
    patterns = all_patterns(task.plant.order, task.labels)
    points = _cloud(task, Coordinates.balanced(task.plant, task.gain), patterns).reshape(len(patterns), -1)
    return int(np.linalg.matrix_rank(points - points[0], rtol=1e-12))


def _blend(vertices: Floats, points: Floats, matrices: Floats) -> Floats:
    """A Lyapunov matrix for each point: the vertices' own, mixed as the vertices mix to give that point."""
    system = np.vstack([vertices.T, np.ones(len(vertices))])
    weights = [nnls(system, np.append(point, 1), maxiter=100 * len(vertices))[0] for point in points]
    return np.tensordot(np.array(weights), matrices, 1)


def run(task: Task, frame: Coordinates, progress: Progress) -> Iterator[Synthesis]:
    """Snapshots of the polytope and norm-bounded methods."""
    n, varying = task.plant.order, task.form == "parameter-dependent"
    patterns = all_patterns(n, task.labels)
    yield progress.update(finding=f"Enclosing the matrices of {len(patterns):,} update orders.")
    cloud = _cloud(task, frame, patterns)
    points = cloud.reshape(len(cloud), -1)
    column_units = np.concatenate([np.diag(frame.back), frame.input_units])
    assert task.variant is not None
    try:
        enclosure = enclose(points) if task.method == "polytope" else norm_bound(cloud, task.variant)
    except InputError as error:  # The sizes were checked beforehand, so the fit itself gave up.
        yield progress.finish("solver failure", "The enclosure failed.", str(error))
        return
    if isinstance(enclosure, NormBound):
        center, E = frame.back @ enclosure.center / column_units, enclosure.E / column_units
        size, build = 1, partial(norm_bounded, center=center, H=frame.back @ enclosure.H, E=E)
    else:
        vertices = circumscribe(enclosure, task.variant).vertices
        pairs = frame.back @ vertices.reshape(-1, *cloud.shape[1:]) / column_units
        size, build = len(vertices), partial(at_vertices, A=pairs[..., :n], B=pairs[..., n:])
    yield progress.update(stage="solving", finding="Solving for the whole enclosure.")
    answer = program_kind(task)(task, build, size if varying else 1).solve(frame, frames=2)
    if answer.margin is not None:
        yield verdicts.add_round(progress, answer, size)
    certificate = answer.certificate
    if certificate is None:
        yield verdicts.undecided(task, progress, answer)
        return
    if varying:
        certificate = replace(certificate, lyapunov=_blend(vertices, points, certificate.lyapunov))
        certificate = certificate.with_its_cost() if task.cost else certificate
    # The recheck is on the patterns themselves, so the proof does not rest on the enclosure.
    yield verdicts.certify(task, progress, certificate, patterns, "Each one was rechecked.")
