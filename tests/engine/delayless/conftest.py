import numpy as np
import pytest

from engine.delayless import GeneralizedPlant, design_filters, paper


@pytest.fixture(scope="session")
def reference():
    """The paper's filters."""
    return design_filters(paper.PLANT, paper.SNR)


@pytest.fixture(scope="session")
def rich():
    """A design with a complex unstable pair, sensor noise, two errors and every feedthrough."""
    plant = GeneralizedPlant(
        A=[[0.9, -0.7, 0.2], [0.7, 0.9, 0], [0, 0.1, 0.4]],
        B1=[[1, 0], [0, 0.2], [0.5, 0]],
        B2=[1, 0.3, -0.4],
        C1=[[1, 0, 0.5], [0, 1, 0]],
        C2=[0.2, 1, 1],
        D11=[[0.3, 0], [0, 0.1]],
        D12=[0.2, 0.5],
        D21=[0.1, 0.4],
    )
    return design_filters(plant, 40)


@pytest.fixture(scope="session")
def random_plant():
    def build(seed):
        rng = np.random.default_rng(seed)
        n = 1 + seed % 6
        A = rng.standard_normal((n, n))
        A *= rng.uniform(0.7, 1.8) / np.abs(np.linalg.eigvals(A)).max()
        return GeneralizedPlant(
            A=A,
            B1=rng.standard_normal((n, 2)),
            B2=rng.standard_normal((n, 1)),
            C1=rng.standard_normal((2, n)),
            C2=rng.standard_normal((1, n)),
            D11=rng.standard_normal((2, 2)) * rng.integers(2),
            D12=rng.standard_normal((2, 1)) * rng.integers(2),
            D21=rng.standard_normal((1, 2)) * rng.integers(2),
        )

    return build
