import json
import re
from pathlib import Path

import pandas as pd
import pytest

import sdpcredit as sc
from tests.firms import DATES, SHEET, TIERS, codes, prices

DATA = Path(__file__).parents[1] / "data"
SAVED_AS = {
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "windows-1252": lambda text: f"# Société\r\n{text}".encode("cp1252"),
    "dates and numbers in quotes": lambda text: re.sub(
        r"(maturity|rate|principal) = (\S+)", r'\1 = "\2"', text
    ).encode(),
    "capitals": lambda text: re.sub(r"(?m)^\[*\w+|geske", lambda word: word[0].upper(), text).encode(),
    "windows path": lambda text: text.replace('"prices.csv"', r"'.\prices.csv'").encode(),
}


@pytest.mark.parametrize("way", SAVED_AS)
def test_a_firm_file_gives_the_same_fit_however_it_is_saved(demo, way):
    clean = sc.load_firm(demo).fit(optimizer="brent").to_dict()
    demo.write_bytes(SAVED_AS[way](demo.read_text()))
    assert sc.load_firm(demo).fit(optimizer="brent").to_dict() == clean


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("bankruptcy_cost", "bankrupcy_cost", "bankrupcy_cost is unknown: did you mean bankruptcy_cost"),
        ("principal = 400", "principle = 400", r"bond\[2\].principle is unknown: did you mean principal"),
        ("name = ", "rate = 0.04\nname = ", r"belongs under \[model\]"),
        ("rate = 0.04", "rate = 4", "write 0.04"),
        ("rate = 0.04", "rate = 4%", "0.05 for 5%"),
        ("rate = 0.04", 'rate = "4%"', "model.rate"),
        ("rate = 0.04", "rate = nan", "rate is nan"),
        ("rate = 0.04", "", "rate is missing"),
        ("coupon = 0.08", "coupon = 8", r"bond\[2\]: coupon is 8"),
        ("coupon = 0.08", "coupon = true", "coupon"),
        ("2032-12-15", '"15/12/2032"', "maturity"),
        ("2032-12-15", "8", "mixes years"),
        ("[estimate]", "[balance_sheet]\n[estimate]", "one way"),
        ("bankruptcy_cost = 0.3", 'bankruptcy_cost = "estimate"', "quote"),
        ("name = ", "format = 2\nname = ", "upgrade"),
    ],
)
def test_a_bad_firm_file_is_explained(demo, old, new, words):
    demo.write_text(demo.read_text().replace(old, new, 1))
    with pytest.raises(sc.InputError, match=f"firm.toml: .*{words}"):
        sc.load_firm(demo)


def test_a_name_in_an_unknown_code_page_is_refused(demo):
    demo.write_bytes(demo.read_text().replace("Example Corp", "Пример").encode("cp1251"))
    with pytest.raises(sc.InputError, match="UTF-8"):
        sc.load_firm(demo)


def test_overrides_reach_into_lists(demo):
    assert sc.load_firm(demo, {"bond.2.coupon": 0.1}).model.debt.bonds[1].coupon == 0.1
    with pytest.raises(sc.InputError, match=r"bond\.1\.coupon"):
        sc.load_firm(demo, {"bond.coupon": 0.1})


def test_a_count_applies_from_its_date_on(demo):
    (demo.parent / "shares.csv").write_text("date,SHROUT\n2023-03-01,50000\n2023-06-01,50000\n2024-01-02,55000")
    firm = sc.load_firm(demo, {"equity.shares": "shares.csv", "equity.end": "2024-06-28"})
    ratio = (firm.equity / sc.read(demo.parent / "prices.csv")).dropna()
    assert ratio.index[[0, -1]].strftime("%F").tolist() == ["2023-03-01", "2024-06-28"]
    assert ratio[["2023-12-29", "2024-01-02"]].tolist() == pytest.approx([50, 55])
    assert firm.breaks.strftime("%F").tolist() == ["2024-01-02"]
    assert codes(firm.fit()) == {"rows-dropped", "debt-changed"}


def test_compustats_balance_sheets_bring_their_share_counts(demo):
    (demo.parent / "sheets.csv").write_text(
        "gvkey,datadate,dlc,dltt,xint,csho\n1,20221231,100,900,60,50\n1,20231231,150,800,,52"
    )
    demo.write_text('equity.file = "prices.csv"\nmodel.rate = 0.04\nbalance_sheet.file = "sheets.csv"')
    firm = sc.load_firm(demo)
    assert firm.model.debt.sheets == ((100, 900, 60, 0), (150, 800, 0, 0))
    assert firm.equity.iloc[-1] == pytest.approx(52 * sc.read(demo.parent / "prices.csv").iloc[-1])
    assert "blanks on 2023-12-31" in firm.fit().warnings[0].message


def test_quotes_from_a_file_and_inline_are_the_same(demo):
    (demo.parent / "quotes.csv").write_text(
        "Date;Bond;Price;Seniority;Value\n31.12.2024;8% 2032;101,5;;\n28.06.2024;;;1;620"
    )
    inline = [
        {"date": "2024-12-31", "bond": "8% 2032", "price": 101.5},
        {"date": "2024-06-28", "seniority": 1, "value": 620},
    ]
    one, other = (
        sc.load_firm(demo, {"model.bankruptcy_cost": "estimate", "quote": q}).quotes
        for q in (inline, {"file": "quotes.csv"})
    )
    assert one == other


def results():
    yields = sc.TreasuryYields.from_frame(pd.DataFrame({1: 3.0, 10: 4.0}, DATES))
    reports = sc.Reports.from_frame(pd.DataFrame({"long_term": [90, 100], "interest": 4}, DATES[[0, 50]]))
    geske, dated = sc.Geske(TIERS, 0.04), prices(sc.Merton(SHEET, 0.04), 200, DATES[:100])
    yield sc.estimate(
        geske, prices(geske), name="Société <A>", quotes=[sc.Quote(date=2, seniority=2, value=30)], fixed={"mu": 0.05}
    )
    yield sc.estimate(sc.Forte(reports, yields, payout="balance-sheet"), dated, method="mm", breaks=DATES[[70]])
    yield sc.estimate(sc.BrockmanTurtle(SHEET, 0.04, barrier="estimate"), dated)
    yield sc.montecarlo(sc.estimate(sc.Merton(SHEET, 0.04), dated, method="pure-proxy"), 5, jobs=1, horizons=[1])


def test_results_save_and_load_whole(tmp_path):
    for result in results():
        sc.save(result, tmp_path / "result.json")
        loaded = sc.load(tmp_path / "result.json")
        assert loaded.to_dict() == result.to_dict()
        for name, table in result.tables().items():
            pd.testing.assert_frame_equal(loaded.tables()[name], table)
        pd.testing.assert_series_equal(*(getattr(each, "fit", each).residuals for each in (loaded, result)))


def test_files_of_format_1_still_open():
    """Simulated data. These files stand for users' own, so they are never written again."""
    study, written = sc.load(DATA / "format-1.json"), json.loads((DATA / "format-1.json").read_text())
    assert study.fit.params == written["params"]
    assert study.statistics["std"].to_dict() == pytest.approx(written["monte_carlo"]["std"])
    assert study.fit.valuation.debt == pytest.approx(written["values"]["debt"], rel=1e-5)
    assert sc.load_firm(DATA / "format-1.toml").model == study.fit.model


@pytest.mark.parametrize(
    ("text", "words"), [('{"format": 2}', "upgrade"), ('{"format": 1}', "not a whole"), ('{"form', "not a whole")]
)
def test_a_file_that_is_no_result_is_explained(tmp_path, text, words):
    (tmp_path / "result.json").write_text(text)
    with pytest.raises(sc.InputError, match=words):
        sc.load(tmp_path / "result.json")
