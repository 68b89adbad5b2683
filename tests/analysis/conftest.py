import pytest
from support.stored import polynomial_case

import parcut


@pytest.fixture(scope="session")
def runs(tmp_path_factory):
    """Finished runs of ``polynomial_case`` by dimension, to read and not to change."""
    folders = {dimension: tmp_path_factory.mktemp("run") for dimension in (1, 2, 3)}
    for dimension, folder in folders.items():
        parcut.run(polynomial_case(dimension), folder)
    return folders
