"""Near-field boxes for HFSS and CST: read back, and radiated by the equivalence theorem."""

from itertools import cycle

import numpy as np
import pytest

import nfsource_gui as nf
from nfsource_gui.simulators import box
from tests.simulators.devices import DEVICES, GROUND_FACES, without
from tests.simulators.judges import box_errors, cst_faces, hfss_faces

READERS = {"and": hfss_faces, "nfs": cst_faces}


# Both formats hold the same box, so they take turns. The benchmark has every pair.
@pytest.mark.slow
@pytest.mark.parametrize(("name", "extension"), list(zip(DEVICES, cycle(READERS))))
def test_a_box_radiates_the_field_outside_and_none_inside(name, extension, tmp_path):
    result, path = DEVICES[name](), tmp_path / f"box.{extension}"
    remarks = " ".join(nf.export_sources(result, path))
    frequency, faces = READERS[extension](path)
    outside, inside = box_errors(result, frequency, faces, GROUND_FACES.get(name), count=20)
    assert frequency == pytest.approx(result.scan.frequency)
    assert outside < 0.02
    assert inside < 0.02
    assert "never been opened" in remarks
    assert ("put a perfect conductor there" in remarks) == (name in GROUND_FACES)
    assert ("mirrored beam" in remarks) == (name in ("points", "region"))


def test_a_cst_folder_states_its_signs_and_what_is_switched_off(tmp_path):
    result, folder = without(DEVICES["points"](), 0, 1, 2, 3, 4), tmp_path / "box-same-sign.nfs"
    nf.export_sources(result, folder)
    assert len(list(folder.iterdir())) == 48
    description = (folder / "data_Ex_zmin.xml").read_text("ascii")
    assert "not negated" in description
    assert "Switched off and left out: sources 1, 2, 3, 4, 5." in description
    assert max(box_errors(result, *cst_faces(folder, 1), count=10)) < 0.02
    assert np.min(box_errors(result, *cst_faces(folder, -1), count=10)) > 0.2


def test_a_box_of_too_many_points_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(box, "MOST_BOX_POINTS", 1000)
    with pytest.raises(nf.InputError, match=r"the limit is 1,000\. Narrow the region"):
        nf.export_sources(DEVICES["points"](), tmp_path / "box.nfs")
    assert not list(tmp_path.iterdir())
