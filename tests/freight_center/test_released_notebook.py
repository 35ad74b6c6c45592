from pathlib import Path

from locnb._core import verdicts
from locnb.cli import main


def test_a_copy_of_release_0_2_still_runs_and_decides_its_own_claims(tmp_path):
    copy = Path(__file__).parents[1] / "released/03_freight_center.ipynb"
    assert main(["run", str(copy), "--output-dir", str(tmp_path)]) == 0
    found = [row["verdict"] for row in verdicts.read(tmp_path / copy.stem)]
    assert [found.count(verdict) for verdict in verdicts.VERDICTS] == [0, 6, 6, 6]
