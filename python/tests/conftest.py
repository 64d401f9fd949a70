import pytest
from support import ASSETS, is_required

import adjugate


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def gpu():
    if not adjugate.adapters():
        if is_required("gpu"):
            pytest.fail("ADJUGATE_REQUIRE has gpu, and there is no graphics adapter")
        pytest.skip("there is no graphics adapter")


@pytest.fixture(params=["cpu", "gpu"])
def backend(request):
    if request.param == "gpu":
        request.getfixturevalue("gpu")
    return request.param


@pytest.fixture(scope="session")
def gear():
    return adjugate.load(ASSETS / "gear.stl")
