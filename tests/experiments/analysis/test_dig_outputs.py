import json

import ezdxf
import numpy as np
import pandas as pd
import pytest
import shapely
import yaml
from support.benches import walker

import pitlab

PROBLEM = {
    "kind": "dig-limits",
    "blocks": {"file": "bench.csv", "tonnes": 2, "grades": {"au": "AU"}},
    "mining_unit": [2, 2],
    "prices": {"au": 10},
    "destinations": {"waste": {}, "plant": {"cost": 10, "recovery": {"au": 1}}},
}


def ring_of_ore(levels=(100,)):
    """Ore in a ring around a barren core, with one poor cell in it and one rich cell outside."""
    x, y = np.indices((12, 12)).reshape(2, -1)
    ring = np.maximum(abs(x - 5.5), abs(y - 5.5))
    grade = np.where((ring > 1) & (ring < 4), 3.0, 0.0)
    grade[(x == 2) & (y == 5)], grade[0] = 0.5, 1.5
    table = pd.DataFrame(
        {
            "X": 500_002.5 + 5 * x,
            "Y": 7_000_002 + 4 * y,
            "AU": grade,
            "ROCK": np.where(x < 6, "ox", "sul"),
        }
    )
    return pd.concat([table.assign(Z=z) for z in levels])


def write(folder, table=None, **keys):
    (ring_of_ore() if table is None else table).to_csv(folder / "bench.csv", index=False)
    content = {"restarts": 1, "budget": {"moves": 100_000}, "problems": {"bench": PROBLEM | keys}}
    (folder / "bench.yaml").write_text(yaml.safe_dump(content))
    return folder / "bench.yaml"


def test_polygons_cover_exactly_the_plans_cells_and_add_up_to_its_value(tmp_path, ray):
    results = pitlab.run(write(tmp_path), tmp_path / "out")
    best, summary = tmp_path / "out/best/bench", results.best["bench"]
    plan = pd.read_csv(best / "plan.csv")
    from_dxf = dict.fromkeys(("waste", "plant"), shapely.Polygon())
    for line in ezdxf.readfile(best / "polygons.dxf").modelspace():
        assert (line.closed, line.dxf.elevation) == (True, 100)
        from_dxf[line.dxf.layer] ^= shapely.Polygon(line.get_points("xy"))
    features = json.loads((best / "polygons.geojson").read_text())["features"]
    for name, cells in plan.groupby("destination"):
        wanted = shapely.union_all(
            shapely.box(cells.X - 2.5, cells.Y - 2, cells.X + 2.5, cells.Y + 2)
        )
        own = [
            shapely.geometry.shape(f["geometry"])
            for f in features
            if f["properties"]["destination"] == name
        ]
        assert from_dxf[name].equals(wanted)
        assert shapely.union_all(own).equals(wanted)
    assert sorted(len(f["geometry"]["coordinates"]) for f in features) == [1, 2, 2]

    polygons = pd.read_csv(best / "polygons.csv")
    assert polygons["value"].sum() == summary["objective"] == 2 * (59 * 20 - 5)
    assert (summary["ore_loss_tonnes"], summary["dilution_tonnes"], summary["dilution"]) == (
        2,
        2,
        1 / 60,
    )
    assert summary["gap"] < 1e-3
    assert "dig lines" in (tmp_path / "out/report.html").read_text()


def test_a_geologists_plan_is_scored_with_recovery_by_rock_and_grade(tmp_path):
    recovery = {"au": {"ox": 0.5, "sul": [[0, 0], [6, 1]]}}
    file = write(
        tmp_path,
        blocks=PROBLEM["blocks"] | {"material": "ROCK"},
        destinations={"waste": {}, "plant": {"recovery": recovery}},
    )
    table = ring_of_ore().assign(destination="Plant")
    table[::-1].to_csv(tmp_path / "mine.csv", index=False)
    score = pitlab.evaluate(file, tmp_path / "mine.csv")
    assert (score.value, score.feasible) == (pytest.approx(2 * 10 * 0.5 * table["AU"].sum()), True)


def test_each_bench_of_a_model_is_a_problem(tmp_path, untracked):
    results = pitlab.run(
        write(tmp_path, ring_of_ore((100, 110)), bench="each"), tmp_path / "out", 0
    )
    assert list(results.best) == ["bench bench=100", "bench bench=110"]
    assert pd.read_csv(tmp_path / "out/best/bench_bench=110/plan.csv")["block"].min() == 144


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mining_unit": [13, 2]}, "fits nowhere on this bench, which spans 12 × 12"),
        ({"table": ring_of_ore((100, 110))}, "2 benches, at z = 100, 110"),
        (
            {"table": ring_of_ore().assign(FIX=["plant", "waste"] + [""] * 142), "fixed": "FIX"},
            "no diggable plan",
        ),
        ({"fixed": [{"x": 0, "y": 0, "destination": "plant"}]}, r"no cell at \(0, 0\)"),
    ],
)
def test_an_impossible_bench_is_refused(tmp_path, change, message):
    with pytest.raises(pitlab.InputError, match=message):
        pitlab.check(write(tmp_path, **change))


def test_walker_lakes_first_case_gives_the_published_figures(tmp_path, data, untracked):
    solvers = {
        "default": {"method": "anneal"},
        "thesis": {"method": "anneal", "preset": "hanemaaijer", "budget": {"moves": 30_000}},
    }
    content = {
        "restarts": 5,
        "budget": {"moves": 5_000_000},
        "problems": {"one": walker(data, 1)},
        "solvers": solvers,
    }
    (tmp_path / "x.yaml").write_text(yaml.safe_dump(content))
    results = pitlab.run(tmp_path / "x.yaml", tmp_path / "out", 0)
    medians = results.runs.groupby("solver")["objective"].median()
    assert round(results.best["one"]["free_selection"]) == 5_995_648
    assert medians["default"] == pytest.approx(5_902_916, rel=1e-4)
    assert medians["thesis"] == pytest.approx(5_877_871, rel=5e-3)
    assert 5_902_916 <= results.best["one"]["bound"] < 5_920_000
