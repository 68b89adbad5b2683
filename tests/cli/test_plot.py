"""parcut plot, on the folders that users really have."""

import json
import sys

import numpy as np
import pytest
from PIL import Image
from support.launch import execute
from support.stored import fields_case, polynomial_case, still_case, write_run

import parcut
from parcut.cli.main import main

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
HEADER = "step,time,dt,min,max,mass,energy,cutoff,seconds\n"
BOTH = ["field.png", "history.png"]


def plot(folder, *flags):
    """The names of the new files, which are all pictures with something on them."""
    before = set(folder.iterdir())
    assert main(["plot", str(folder), *flags]) == 0
    new = sorted(set(folder.iterdir()) - before)
    for path in new:
        with Image.open(path) as image:
            assert 200 < min(image.size) <= max(image.size) < 2500
            assert np.asarray(image.convert("L")).std() > 5
    return [path.name for path in new]


def test_pictures_and_animations_of_a_box_a_plane_and_a_line(tmp_path, capsys):
    slices = {"top": {"z": 3, "times": [0.5]}, "edge": {"x": 0, "y": 0}}
    parcut.run(parcut.with_overrides(polynomial_case(3), {"output.slices": slices}), tmp_path)
    of_slices = [f"slice-{name}.{kind}" for name in ("edge", "top") for kind in ("gif", "png")]
    assert plot(tmp_path, "--animate") == ["animation.gif", *BOTH, *of_slices]
    assert str(tmp_path / "field.png") in capsys.readouterr().out
    for name, frames in {"animation": 3, "slice-edge": 3, "slice-top": 2}.items():
        with Image.open(tmp_path / f"{name}.gif") as animation:
            assert animation.n_frames == frames


def test_one_field_alone_and_a_new_run_removes_its_pictures(tmp_path, capsys):
    parcut.run(fields_case(2), tmp_path)
    alone = ["animation-eta.gif", "field-eta.png", "history.png"]
    assert plot(tmp_path, "--field", "eta", "--animate") == alone
    assert main(["plot", str(tmp_path), "--field", "u"]) == 2
    assert '--field: polynomials has no field "u". Name c or eta' in capsys.readouterr().err
    (tmp_path / "field-mine.png").touch()
    parcut.run(polynomial_case(1), tmp_path, overwrite=True)
    assert [path.name for path in tmp_path.glob("*.[pg][ni][gf]")] == ["field-mine.png"]


def test_fields_beyond_the_first_four_get_pictures_of_their_own(tmp_path):
    fields = {name: {"initial": "x"} for name in ("a", "b", "c", "d", "_φ")}
    parcut.run(still_case([0, 1], 2, 1, fields=fields), tmp_path)
    assert plot(tmp_path) == ["field-_φ.png", *BOTH]


def test_a_run_that_is_still_going(tmp_path):
    found = []
    observers = [lambda state: state.step or found.extend(plot(tmp_path))]
    assert parcut.run(polynomial_case(1), tmp_path, observers=observers)["status"] == "finished"
    assert found == BOTH


def test_a_failed_run_with_no_energy_and_no_snapshots(tmp_path, capsys):
    tables = {"equation": {"reaction": "10*u^2"}, "initial": {"u": 1}, "output": {"every": "never"}}
    with pytest.raises(parcut.RunError):
        parcut.run(still_case([0, 1], 2, 1, time={"end": 9, "steps": 90}, **tables), tmp_path)
    assert plot(tmp_path) == ["history.png"]
    assert "no snapshots" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("domain", "value", "name"),
    [([[0, 1e6], [0, 1e-3]], 0, r"$\nonsense{$ 50%"), ([[0, 1], [0, 1e4], [0, 1]], -3, "相分離\t")],
)
def test_constants_on_very_unequal_axes_with_odd_names(tmp_path, domain, value, name):
    case = still_case(domain, 2, 2, name=name, initial={"u": value}, solver={"engine": "spectral"})
    parcut.run(case, tmp_path)
    assert plot(tmp_path) == BOTH


def test_huge_runs_need_little_memory_and_no_mpi_or_display(tmp_path):
    """Sparse snapshots of 8, 13 and 0.5 GB, and a long history."""
    folders = [tmp_path / name for name in "123"]
    for folder, cells in zip(folders, (250_000_000, 10_000, 100), strict=True):
        write_run(folder, still_case([[0, 1]] * int(folder.name), cells, 4))
    rows = (f"{step},{step},1,0,0,0,nan,0,0\n" for step in range(100_000))
    (folders[0] / "history.csv").write_text(HEADER + "".join(rows))
    script = """if True:
        import json, re, sys
        from parcut.cli.main import main
        assert not any(main(["plot", folder]) for folder in sys.argv[1:])
        counts = open("/proc/self/status").read() + open("/proc/self/io").read()
        peak, read = (int(re.search(key + r":\\s*(\\d+)", counts)[1]) for key in ("VmHWM", "rchar"))
        mpi = sys.modules.get("mpi4py.MPI")
        print(json.dumps([1024 * peak, read, bool(mpi and mpi.Is_initialized())]))
    """
    headless = {"DISPLAY": "", "MPLBACKEND": "TkAgg"}
    output = execute([sys.executable, "-c", script, *folders], env=headless).stdout
    peak, read, started = json.loads(output.splitlines()[-1])
    assert all((folder / "field.png").exists() for folder in folders)
    assert peak < 500e6
    assert read < 0.1 * sum(path.stat().st_size for path in tmp_path.rglob("*.h5"))
    assert not started


def test_what_stands_in_the_way_is_named(tmp_path, capsys, monkeypatch):
    assert main(["plot", str(tmp_path)]) == 2
    assert "holds no run" in capsys.readouterr().err
    write_run(tmp_path, still_case([0, 1], 2, 1))
    (tmp_path / "field.png").mkdir()
    assert main(["plot", str(tmp_path)]) == 1
    assert "Cannot write" in capsys.readouterr().err
    assert not list(tmp_path.glob(".*"))
    monkeypatch.setitem(sys.modules, "h5py", None)
    assert main(["plot", str(tmp_path)]) == 2
    assert "h5py cannot be loaded" in capsys.readouterr().err
    monkeypatch.delitem(sys.modules, "parcut.analysis.figures.pictures")
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert main(["plot", str(tmp_path)]) == 2
    assert "pip install matplotlib" in capsys.readouterr().err
