import runpy
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests.firms import write_panel

CASES = Path(__file__).parents[1] / "cases"


@pytest.fixture
def case(tmp_path, monkeypatch):
    def run(name, *arguments):
        monkeypatch.syspath_prepend(CASES)
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments), "--quick", "--out", str(tmp_path / "out")])
        runpy.run_path(str(CASES / f"{name}.py"), run_name="__main__")
        return {
            path.stem: pd.read_csv(path) if path.suffix == ".csv" else path for path in (tmp_path / "out").iterdir()
        }

    return run


def test_wong_choi(case):
    tables = case("wong_choi")
    assert tables["table_1"]["ours"].round(4).tolist() == tables["table_1"]["paper"].tolist()
    sigmas = tables["table_2"].query("estimate == 'sigma'")
    assert sigmas["mean"].tolist() == pytest.approx(sigmas["paper mean"].tolist(), abs=0.05)


def test_forte_lovreta(case):
    tables = case("forte_lovreta")
    barriers = tables["estimates"].set_index("rule")["barrier"]
    assert barriers["endogenous"] < barriers["mm"] < barriers["face"] == 1
    assert tables["gas_natural"]["ours"].tolist() == pytest.approx(tables["gas_natural"]["Ventura"].tolist(), abs=0.005)


def test_qml_vs_ml(case):
    tables = case("qml_vs_ml")
    assert tables["table_1"].query("estimator == 'QML smooth, MADS'")["max gap"].max() < 1e-4
    assert tables["refinement"]["mean"].iloc[-1] < tables["refinement"]["mean"].iloc[0]
    assert tables["figure_1"].read_bytes().startswith(b"\x89PNG")


def test_phar_mors_stand_in(case, capsys):
    tables = case("phar_mor")
    given = tables["tables_2_3"].query("source.str.startswith('at the')")
    assert given["assets"].round(1).tolist() == [135.8, 162.0]
    assert given["spread"].round(4).tolist() == [0.0284, 0.0120]
    assert all(table["data"].str.contains("STAND-IN").all() for table in tables.values())
    assert capsys.readouterr().out.count("STAND-IN") == len(tables)


def test_phar_mor_on_a_firm_file(case, demo):
    assert case("phar_mor", demo)["tables_2_3"].query("source == 'estimated'")["sigma"].tolist() == pytest.approx(
        [0.25] * 2, abs=0.03
    )


def test_li_wong(case):
    for table in case("li_wong").values():
        by_coupon = table[table["bonds"].str.startswith("coupon")]
        assert (by_coupon["proxy yield"] < 0).all()
        assert (by_coupon["ML price"].abs() < by_coupon["proxy price"] / 3).all()


@pytest.mark.parametrize("given", [False, True])
def test_barriers_panel(case, tmp_path, given):
    table = case("barriers_panel", *[write_panel(tmp_path, 1)] * given)["barriers"].set_index("method")
    assert table["mean"]["forte, endogenous"] < table["mean"]["forte, MM"] < 1 < table["min"]["down-and-out, proxy"]
    assert not table["failed"].any()
