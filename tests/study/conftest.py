import shutil

import pytest


@pytest.fixture
def survey(small_survey, tmp_path):
    return shutil.copytree(small_survey, tmp_path / "مطالعهٔ تهران ۱")
