import pytest
from released import inputs


@pytest.fixture(scope="session")
def made_up(tmp_path_factory):
    """The folder of input files."""
    return inputs.write(tmp_path_factory.mktemp("inputs"))
