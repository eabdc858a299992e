"""A file that cannot be used is refused with the cause."""

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from meshes.coarse import MeshError
from meshes.files import raw


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("\n3, 1, 1\n", "\n3, 2.5, 1\n", "tangled"),
        ("\n3, 1, 1\n", "\n3, 0.3, 0.3\n", "tangled"),
        ("1, 1, 2, 3, 4", "1, 1, 2, 4, 3", "tangled"),
        ("\n3, 1, 1\n", "\n3, 1, 1, 0.2\n", "three-dimensional"),
        ("\n3, 1, 1\n", "\n3, nan, 1\n", "not numbers"),
        ("\n3, 1, 1\n", "\n3, one, 1\n", "line 1"),
        ("\n3, 1, 1\n", "\n3; 1; 1\n", "commas"),
        ("\n3, 1, 1\n", "\n", "node or element 3"),
        ("CPE4", "C3D4", "three-dimensional"),
        ("CPE4", "CAX4", "CAX4 elements"),
        ("CPE4", "CPE8", "8 nodes"),
        ("*Element", "*Ngen\n*Element", "ngen"),
        ("*Element", "*Include, input=a.inp\n*Element", "over and over"),
        ("*Element", "*Include, input=b.inp\n*Element", "b.inp, which was not found"),
    ],
)
def test_spoilt_meshes(read, deck, old, new, cause):
    with pytest.raises(MeshError, match=f"^file: a.inp .*{cause}"):
        read("a.inp", deck("##", "##").replace(old, new))


def test_pieces_that_are_only_hinged(read, deck):
    with pytest.raises(MeshError, match="touch without sharing a side"):
        read("a.inp", deck("#.", ".#"))


def test_a_piece_on_top_of_another(read, deck):
    patch = "*Node\n91, .2, .2\n92, .8, .2\n93, .8, .8\n94, .2, .8\n*Element, type=CPE4\n99, 91, 92, 93, 94\n"
    with pytest.raises(MeshError, match=r"on top of each other at \(0.5, 0.5\)"):
        read("a.inp", deck("##") + patch)


def test_a_crack_of_unmerged_nodes(read, deck):
    cracked = deck("##", "##").replace("*Element", "99, 1, 0\n*Element").replace("1, 1, 2, 3, 4", "1, 1, 99, 3, 4")
    with pytest.raises(MeshError, match="cracked near"):
        read("a.inp", cracked)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ({"fixed": "ancor"}, "^fixed: .*no boundary 'ancor'.*ANCHOR, SHUTTLE"),
        ({"driven": "tip"}, "^driven: 'TIP' has single points"),
        ({"driven": "anchor"}, "^driven: it meets the fixed boundary"),
        ({"driven": ""}, "^driven: name at least one"),
    ],
)
def test_boundaries(read, deck, names, message):
    with pytest.raises(MeshError, match=message):
        read("a.inp", deck("###") + "*Nset, nset=TIP\n5\n", **names)


@pytest.mark.parametrize("suffix", [".msh", ".inp", ".vtu", ".vtk", ".bdf", ".unv", ".med", ".geo", ".toml"])
@pytest.mark.parametrize("contents", [None, b"", b"title = 'not a mesh'\n", bytes(range(256))])
def test_files_that_are_not_meshes(read, capfd, suffix, contents):
    with pytest.raises(MeshError, match=f"^file: a{suffix} "):
        read("a" + suffix, contents)
    assert capfd.readouterr() == ("", "")


def test_a_solid_and_a_mesh_saved_without_its_surface(export, read, bracket):
    export("solid.msh", 'SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 1, 1}; Mesh.MeshSizeMin = 1;', dimension=3)
    with pytest.raises(MeshError, match="three-dimensional"):
        read("solid.msh")
    with pytest.raises(MeshError, match="three-dimensional"):
        read("source.geo").draw({})
    export("lines.msh", bracket.replace('Physical Surface("film") = {1};', ""))
    with pytest.raises(MeshError, match="Physical Surface"):
        read("lines.msh")


def test_limits_of_size(read, deck, bracket, tmp_path, monkeypatch):
    with (tmp_path / "a.msh").open("wb") as file:
        file.truncate(raw.MAX_BYTES + 1)
    with pytest.raises(MeshError, match="limit is 50 MB"):
        read("a.msh")
    with pytest.raises(MeshError, match="limit is 100,000"):
        read("a.geo", bracket + "Mesh.MeshSizeMax = 1e-4;").draw({})
    monkeypatch.setattr(raw, "MAX_CELLS", 15)
    with pytest.raises(MeshError, match="16 cells"):
        read("a.inp", deck("#", across=4))


@pytest.mark.parametrize("options", [{}, {"Binary": 1}, {"MshFileVersion": 2.2}])
def test_a_mesh_that_is_cut_short_is_never_read_in_part(export, read, options):
    whole = export("whole.msh", **options).read_bytes()

    @settings(max_examples=25, suppress_health_check=list(HealthCheck))
    @given(st.integers(0, len(whole) - 3))
    def check(length):
        with pytest.raises(MeshError):
            read("a.msh", whole[:length])

    check()
