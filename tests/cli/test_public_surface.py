"""What programs written for each release rely on. A release's list never changes."""

import inspect
import json
import re
from pathlib import Path

import pytest

import nfsource_gui as nf
from nfsource_gui.cli.main import main
from nfsource_gui.formats.readers.native import write_scans
from tests.support import case, two_source_sweep

RELEASES = ("1.0.0", "1.1.0", "1.2.0")


def surface_of(release):
    return json.loads(case(f"surface-{release}.json").read_text("utf-8"))


@pytest.fixture(params=RELEASES)
def surface(request):
    return surface_of(request.param)


def keys(value, path=""):
    if isinstance(value, list):
        return set().union(*(keys(item, path) for item in value))
    if not isinstance(value, dict):
        return set()
    return {path + key for key in value}.union(*(keys(v, f"{path}{k}.") for k, v in value.items()))


def test_names_and_arguments(surface):
    assert set(surface["names"]) <= set(nf.__all__)
    for name, released in surface["functions"].items():
        now = {
            f"{p.kind.name} {p.name}": p
            for p in inspect.signature(getattr(nf, name)).parameters.values()
        }
        positional = [own for own in released if own.startswith("POSITIONAL")]
        assert list(now)[: len(positional)] == positional
        assert set(released) <= set(now)
        added = [now[new] for new in now.keys() - released if not new.startswith("VAR_")]
        assert all(own.default is not inspect.Parameter.empty for own in added)


def test_attributes(surface):
    result = nf.solve(nf.read_scan(case("line.csv")))
    made = (
        result,
        result.scan,
        result.sources[0],
        nf.predict_far_field(result),
        nf.check_plane(result, result.scan),
    )
    for own in made:
        released = surface["attributes"].get(type(own).__name__, ())
        assert [name for name in released if not hasattr(own, name)] == []


def test_flags_and_their_choices(surface, capsys):
    for command, released in surface["flags"].items():
        with pytest.raises(SystemExit):
            main([*filter(None, [command]), "--help-all"])
        offered = dict(re.findall(r"^  (--[\w-]+) ?(\S*)", capsys.readouterr().out, re.MULTILINE))
        for flag, *choices in released:
            assert set(choices) <= set(offered[flag].split("|"))


def write_outputs():
    """Each file that a surface names, in the working folder."""
    # Even steps with phase are a network analyser's, and would give no harmonics.
    write_scans(Path("s.csv"), two_source_sweep((2, 3, 4, 6)))
    Path("chamber.csv").write_text("frequency_mhz,level_dbuv_per_m\n900,52\n", "utf-8")
    commands = {
        case("plane.csv"): "--report=r.json --report=r.csv --map=map.csv --far-field=far.csv "
        "--cuts=cuts.csv",
        "s.csv": "--frequency=all --jobs=1 --report=sweep.json",
        case("board.csv"): "--ground --limit=fcc-b --cable=1m:30uA --chamber=chamber.csv "
        "--report=site.json --summary=summary.csv --next-points=next.csv",
        case("array.csv"): "--elements=6x6:33.6mm --report=array.json --weights=weights.csv",
    }
    for scan, flags in commands.items():
        assert main(["solve", str(scan), *flags.split()]) == 0


def test_report_keys_and_columns(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_outputs()
    for surface in map(surface_of, RELEASES):
        for name, released in surface["keys"].items():
            assert set(released) <= keys(json.loads((tmp_path / name).read_text("utf-8")))
        for name, header in surface["columns"].items():
            assert (tmp_path / name).read_text("utf-8").startswith(header)
