"""From a firm's tables to its decision, its messages and its files."""

import io
import json
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest

from locnb import InputError, InputWarning, Result, distances, planner, read
from locnb.cli import main
from locnb.distances import _highways
from locnb.planner import _load, _map

pytestmark = pytest.mark.filterwarnings("ignore::locnb.InputWarning")

# Four towns on a road, and three sites.
TOWNS = pd.DataFrame(
    {"name": list("abcd"), "x": [0, 200, 1000, 1600], "y": 0, "demand": [3, 1, 2, 2]}
)
SITES = pd.DataFrame(
    {
        "name": ["West", "Mid, North", "East"],
        "x": [0, 1000, 1600],
        "y": 0,
        "capacity": [4, 4, 2],
        "fixed cost": [100, 100, 5000],
    }
)


def firm(towns=TOWNS, sites=SITES, **options):
    return planner.load(towns, sites=sites, **options)


def workbook(path, **sheets):
    with pd.ExcelWriter(path) as writer:
        for title, table in sheets.items():
            table.to_excel(writer, sheet_name=title, index=False)
    return str(path)


def test_the_decision_is_set_against_today():
    decision = planner.decide(firm(current=["West", "East", "Mid", "North"]), p=None)
    # Without East, d travels 600 with a demand of 2: 200 + 1,200 + 200 in all.
    assert decision.result.objective == 1600
    assert decision.summary["expected cost"].tolist() == [1600, 5400]
    assert decision.headline[0] == "Close East. Keep West and Mid, North."
    assert "a saving of 3,800 (70.4%)" in decision.headline[1]
    # Any other two sites hold only 6 of the 8.
    assert decision.next_best.loss.tolist() == [np.inf, np.inf]


def test_the_next_best_plans_do_without_a_site():
    decision = planner.decide(firm(ignore="capacity"), p=None)
    table = decision.next_best.set_index("without")["extra cost"]
    # Mid alone adds 3,000 + 600 - 100; West alone adds 2,000 + 2,000 - 100.
    assert list(table.items()) == [("Mid, North", 3900), ("West", 3500)]


@pytest.mark.parametrize(
    ("sites", "question", "message"),
    [
        (SITES, {"p": 1}, "a capacity of 4 is missing. The least p that works is 2"),
        (SITES, {"max_distance": 100}, r"b \(the nearest is 200\).* of 200 would be"),
        (SITES, {"p": 2, "max_distance": 300}, "leaves out.*least p that works is 3"),
        (
            SITES.assign(capacity=2.9),
            {},
            "a needs 3, which is 0.1.*plan with split=True",
        ),
        (SITES.assign(capacity=[3.5, 3.5, 1.5]), {}, "cannot be divided.*to add 0.5"),
        (SITES, {"max_regret": 0.1}, 'Or set ignore to "capacity,fixed_cost"'),
        (SITES, {"objective": "coverage"}, "needs a radius"),
    ],
)
def test_without_a_plan_the_cause_and_a_remedy_are_named(sites, question, message):
    with pytest.raises(InputError, match=message):
        planner.decide(firm(sites=sites), **question)


def test_the_advice_on_max_regret_can_be_followed():
    plain = firm(ignore="capacity,fixed_cost")
    assert planner.decide(plain, p=2, max_regret=0.5).result.status == "optimal"


def test_random_scenarios_are_centred_on_the_firms_demand():
    found = firm(TOWNS.assign(demand=850))
    assert found.scenarios.std().min() > 100
    assert found.scenarios.mean().tolist() == pytest.approx([850] * 4, rel=1e-12)
    plain = firm(TOWNS.assign(demand=850), SITES[["name", "x", "y"]])
    assert set(planner.decide(plain, p=2).customers["expected demand"]) == {850}


def test_a_proof_among_sampled_candidates_says_so():
    decision = planner.decide(planner.load(TOWNS, candidates=2), p=1)
    assert "among the sampled candidates" in decision.headline[2]
    assert "a sample" in decision.result.message
    assert "sample" not in repr(planner.decide(planner.load(TOWNS), p=1))


def test_unread_columns_and_sheets_are_listed(tmp_path):
    sites = SITES.assign(Landlord="x")
    path = workbook(tmp_path / "f.xlsx", Customers=TOWNS, Sites=sites, Staff=SITES)
    with pytest.warns(InputWarning) as notes:
        assert planner.load(path).terms == ["capacity", "fixed_cost"]
    said = " ".join(str(note.message) for note in notes)
    assert "sheets not used: Staff" in said and "columns not used: Landlord" in said


def test_probabilities_may_be_a_series():
    towns = TOWNS.drop(columns="demand").assign(low=1, high=5)
    found = firm(towns, probabilities=pd.Series({"high": 0.25, "low": 0.75}))
    assert found.customers.demand.tolist() == [2] * 4


def test_the_customers_own_table_may_give_the_sites_terms():
    towns = TOWNS.assign(capacity=[5, None, 5, 5], depot=["", "x", "", "x"])
    found = planner.load(towns, current="depot")
    assert found.sites.capacity.tolist() == [5, np.inf, 5, 5]
    assert found.current == (1, 3) and "blank capacity" in " ".join(found.notes)
    assert planner.load(TOWNS.assign(Status="open")).current == ()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"candidates": 2}, "either sites or candidates"),
        ({"no_raod": 9}, "Did you mean 'no_road'"),
        ({"fixed_open": ["Wset"]}, "not a site. Did you mean 'West'"),
        ({"current": ["West", "west"]}, "lists 'West' more than once"),
        ({"probabilities": np.ones(1)}, "an array.*pd.Series"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(InputError, match=message):
        firm(**options)


def test_a_path_in_place_of_a_firm_is_refused():
    with pytest.raises(InputError, match="what planner.load returns"):
        planner.decide("firm.xlsx")


def test_show_gives_only_the_parts_that_are_asked_for(capsys):
    decision = planner.decide(firm(), p=None)
    planner.show(decision, "assumptions")
    said = capsys.readouterr().out
    assert "There are 4 customers" in said and "Open 2 sites" not in said
    with pytest.raises(InputError, match="Did you mean 'map'"):
        planner.show(decision, "maps")


def test_a_tie_in_coverage_is_settled_though_less_coverage_is_far_cheaper():
    towns = pd.DataFrame({"name": ["a", "b", "c"], "demand": [1001, 1000, 1]})
    # Y and Z cover a, and Z is the cheaper. X covers one unit less, and costs little.
    trips = {"X": [11, 1, 11], "Y": [1, 900, 11], "Z": [1, 800, 11]}
    found = planner.load(towns, cost=pd.DataFrame(trips, towns.name))
    decision = planner.decide(found, p=1, objective="coverage", radius=10)
    assert decision.sites.site.tolist() == ["Z"]
    assert decision.headline[2] == "This is proved: no plan of 1 site covers more."


def test_the_report_sets_the_cheapest_plan_beside_a_safer_one():
    towns = pd.DataFrame({"name": ["a", "b"], "low": [9, 1], "high": [1, 40]})
    trips = pd.DataFrame({"West": [1, 9], "Mid": [4, 4], "East": [9, 1]}, towns.name)
    odds = pd.Series({"low": 0.99, "high": 0.01})
    decision = planner.decide(planner.load(towns, cost=trips, probabilities=odds), p=1)
    # By scenario, West costs 18 and 361, Mid 40 and 164, East 82 and 49.
    assert decision.trade_off["sites not in your plan"].tolist() == [
        "(your plan)",
        "Mid",
    ]
    assert decision.trade_off.max_regret.tolist() == pytest.approx(
        [312 / 49, 115 / 49], 1e-4
    )
    page = planner.files(decision)["report.html"].decode()
    assert "Moving left buys safety" in page and "There is no map" in page


def test_the_files():
    names = ["<script>alert(1)</script>", "=1+{{ 7 * 7 }}", "East"]
    files = planner.files(planner.decide(firm(sites=SITES.assign(name=names)), p=3))
    assert "plan.geojson" not in files
    page = files["report.html"].decode()
    assert "<script" not in page and "&lt;script&gt;" in page and names[1] in page
    book = openpyxl.load_workbook(io.BytesIO(files["plan.xlsx"]))
    assert book.sheetnames == ["summary", "customers", "sites"]
    assert (book["sites"]["A3"].value, book["sites"]["A3"].data_type) == (names[1], "s")
    assert json.loads(files["result.json"])["labels"] == names


def test_a_map_across_the_date_line_is_one_piece():
    fiji = pd.DataFrame(
        {"name": list("abc"), "lat": [-18.1, -16.8, -17.3], "lon": [178.4, 179.3, -179]}
    )
    (ax,) = _map.draw(planner.load(fiji)).axes
    west, east = ax.get_xlim()
    assert 177 < west < 178.4 and 181 < east < 182
    assert ax.get_aspect() == pytest.approx(1 / np.cos(np.radians(17.45)))
    assert any(len(land.get_paths()) > 2 for land in ax.collections)


@pytest.fixture
def roads(tmp_path, monkeypatch):
    """scgraph's layout, for a road of 121 junctions that bends at the equator."""
    nodes = [[abs(k - 60) / 100, k / 100] for k in range(121)]
    graph = [{j: 2.0 for j in (k - 1, k + 1) if 0 <= j < 121} for k in range(121)]
    (tmp_path / "scgraph_data").mkdir()
    (tmp_path / "scgraph_data/__init__.py").touch()
    source = f"graph={graph}\nnodes={nodes}\n"
    (tmp_path / "scgraph_data/world_highways.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    _highways.network.cache_clear()
    yield
    _highways.network.cache_clear()


def test_road_distances_follow_the_road(roads):
    ends = pd.DataFrame({"name": ["a", "b"], "lat": 0.6, "lon": [0, 1.2]})
    assert distances.road(ends).to_numpy() == pytest.approx(240 - 240 * np.eye(2))
    assert "approximate" in " ".join(planner.load(ends, metric="road").notes)


def test_local_roads_are_three_tenths_longer_than_the_straight_line(roads):
    # A tenth of a degree is 11.12 km. The first two lie so far north of the road's end.
    ends = pd.DataFrame({"lat": [0.7, 0.8, 0.6], "lon": [0, 0, 1.2]})
    from_first = distances.road(ends).to_numpy()[0]
    assert from_first == pytest.approx([0, 1.3 * 11.12, 240 + 1.3 * 11.12], rel=1e-4)


def test_without_the_extra_road_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "scgraph_data", None)
    _highways.network.cache_clear()
    with pytest.raises(InputError, match=r"\.\[road\]"):
        distances.road(pd.DataFrame({"lat": [1, 2], "lon": [3, 4]}))


def test_the_template_from_the_command(tmp_path, capsys, monkeypatch):
    """By the path that the notebook gives, and from a folder that has no data/."""
    monkeypatch.chdir(tmp_path)
    template = read.shipped("07_your_own_data/firm.xlsx")
    path = "data/07_your_own_data/firm.xlsx"
    options = ["-p", "customers", path, "-p", "p", "None", "-p", "unit_cost", "0.2"]
    assert main(["run", "07", "--output-dir", str(tmp_path), *options]) == 0
    folder, said = tmp_path / "07_your_own_data", capsys.readouterr()
    result, sites = (
        Result.load(folder / "result.json"),
        read.sites(template, sheet="Sites"),
    )
    plan = pd.read_csv(folder / "plan.csv")
    travel = plan["expected demand"] @ plan["cost per unit"]
    assert plan["cost per unit"].tolist() == pytest.approx(0.2 * plan["distance"])
    fixed = sites.fixed_cost[list(result.plan.open)].sum()
    assert result.status == "optimal" and result.labels == tuple(sites.name)
    assert result.objective == pytest.approx(travel + fixed)
    assert "a saving of" in said.out + said.err and "report.html" in said.out


def test_the_terminal_shows_guesses_and_its_advice_works(tmp_path, capsys):
    sites = SITES.rename(columns={"x": "across", "y": "up"})
    path = workbook(tmp_path / "f.xlsx", Customers=TOWNS.assign(Owner="z"), Sites=sites)
    command = ["run", "07", "--output-dir", str(tmp_path), "-p", "customers", path]
    assert main(command) == 1
    assert "-p sites_options" in capsys.readouterr().err
    assert main([*command, "-p", "sites_options", "x=across,y=up"]) == 0
    said = capsys.readouterr()
    assert "columns not used: Owner" in said.out + said.err


def test_too_many_places_for_a_matrix_give_the_same_decision(monkeypatch):
    rng = np.random.default_rng(0)
    towns = pd.DataFrame(rng.uniform(1, 50, (40, 3)), columns=["lat", "lon", "demand"])
    towns["name"] = [f"town {k}" for k in range(40)]

    def decide(**question):
        found = planner.load(towns, fixed_open=["town 7"], current=["town 1", "town 2"])
        return planner.decide(found, p=5, unit_cost=0.5, **question)

    whole = decide()
    monkeypatch.setattr(_load, "MOST_PAIRS", 100)
    lazy = decide()
    assert lazy.headline == whole.headline and "report.html" in planner.files(lazy)
    for table in ("by_count", "next_best", "trade_off", "customers"):
        pd.testing.assert_frame_equal(getattr(lazy, table), getattr(whole, table))
    with pytest.raises(InputError, match="set candidates"):
        decide(max_distance=900)
