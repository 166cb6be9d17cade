import numpy as np
import pytest
import sbm_ooc
from scipy.optimize import linear_sum_assignment


@pytest.fixture(scope="session")
def misplaced():
    def share(labels, truth):
        table = np.zeros((labels.max() + 2, truth.max() + 1))
        np.add.at(table, (labels, truth), 1)
        rows, columns = linear_sum_assignment(table[:-1], maximize=True)
        return 1 - table[rows, columns].sum() / len(truth)

    return share


@pytest.fixture(scope="session")
def planted(tmp_path_factory):
    """A column file, its edges, and its truth."""
    folder = tmp_path_factory.mktemp("planted")
    truth = sbm_ooc.generate(folder / "g.bin", 30_000, 4, 40, 5)
    sbm_ooc.generate(folder / "g.txt", 30_000, 4, 40, 5, format="edges")
    return folder / "g.bin", np.loadtxt(folder / "g.txt", dtype=np.int64), truth


@pytest.fixture(scope="session")
def easy(tmp_path_factory):
    path = tmp_path_factory.mktemp("easy") / "easy.bin"
    return path, sbm_ooc.generate(path, 1_000_000, 4, 40, 5)
