import pytest

from tests.support import ROOT

PROJECTS = sorted((ROOT / "tests" / "data").glob("version-*/*.nfsource"))
# These samples were stored without names, edits or a picture.
WITHOUT_USERS_WORK = {"version-5"}


@pytest.mark.slow
@pytest.mark.parametrize("path", PROJECTS, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_project_of_any_version_opens_whole(user, path):
    user.open(path)
    document, results = user.document, user.workspace.results
    assert results.sources.table.count == len(document.result.sources) > 0
    if path.parent.name not in WITHOUT_USERS_WORK:
        assert any("U3" in row for row in results.sources.table.rows())
        assert (len(document.setup.edits.kept), len(document.setup.edits.excluded)) == (1, 1)
        assert (document.notes.device, bool(document.notes.underlay)) == ("Gerät 7", True)
    assert not document.is_modified
    for index in range(results.count()):
        results.setCurrentIndex(index)
        user.wait(lambda: not results.predictions.jobs.busy)
    assert not user.window.grab().isNull()
