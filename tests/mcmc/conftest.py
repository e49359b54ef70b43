import warnings

import pytest


@pytest.fixture(scope="session")
def arviz():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it announces its next version on import
        return pytest.importorskip("arviz")
