"""A result's frames, pictures and summary, and the manual's examples."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import solver
from ops.cli.main import main
from tests.solver.known import CASES

ROOT = Path(__file__).parents[3]
NAMES = ["1-span", "2-flexible", "2-partial-block", "3-minimum-income", "4-pun-above-zone", "5-loss", "6-hybrid"]
TINY = sorted((CASES / "tiny").glob("*[0-9].json"))


def solved(name, folder="examples"):
    case = solver.read_case(CASES / folder / f"{name}.json")
    return case, solver.solve(case)


def tiny_with(field):
    return next(path.stem for path in TINY if f'"{field}"' in path.read_text())


@pytest.mark.parametrize(
    ("name", "folder"),
    [
        *((name, "examples") for name in NAMES),
        *((tiny_with(field), "tiny") for field in ("storage_orders", "loop", "virtual", "long_term_rights", "borders")),
    ],
)
def test_the_fills_add_up_to_the_net_positions_and_the_surplus_to_the_welfare(name, folder):
    case, result = solved(name, folder)
    frames = solver.to_frames(case, result)
    fills = frames["fills"]
    sold_mw = fills["accepted"].where(fills["side"] == "sell", -fills["accepted"])
    summed = sold_mw.groupby([fills["period"], fills["zone"]]).sum().unstack()
    assert np.allclose(summed.reindex_like(frames["net_positions"]).fillna(0), frames["net_positions"], atol=1e-5)
    assert frames["surplus"].sum().sum() == pytest.approx(result.welfare_eur, abs=0.01)
    assert solver.solve(solver.from_frames(**frames)).incumbents[-1].digest == result.incumbents[-1].digest


def test_a_pun_order_clears_at_the_pun_and_an_idle_zone_has_no_price():
    case, result = solved("4-pun-above-zone")
    frames = solver.to_frames(case, result)
    paying = frames["orders"].query("pun and accepted > 0")
    assert (
        set(paying["clearing_price"])
        == set(frames["fills"].merge(paying["id"])["clearing_price"])
        == {*result.pun_prices}
    )
    assert solver.to_frames(*solved("no-trade", "corners"))["prices"]["N"].isna().tolist() == [False, True, True]


def test_the_periods_of_the_long_day_have_their_true_times():
    bid = {"id": "d", "zone": "A", "period": 4, "side": "buy", "quantity": 1, "price": 9}
    case = {"format": 1, "periods": 25, "zones": [{"id": "A", "price_min": 0, "price_max": 99}], "orders": [bid]}
    frames = solver.to_frames(case, solver.solve(case), day="2026-10-25")
    assert [f"{start:%H%z}" for start in frames["prices"].index[[2, 3, 24]]] == ["02+0200", "02+0100", "23+0100"]
    assert frames["orders"]["start"][0] == frames["prices"].index[3]
    with pytest.warns(UserWarning, match="covers 25 hours, and 2026-10-26 has 24"):
        solver.to_frames(case, day="2026-10-26")
    for wrong in ({"day": "25.10.2026"}, {"day": "2026-10-25", "timezone": "Mars"}):
        with pytest.raises(solver.InputError, match="must be"):
            solver.to_frames(case, **wrong)


def test_another_cases_result_is_refused():
    case, result = solved("1-steps")
    for other, cause in (("5-congested", "another case"), ("5-infeasible", "no solution")):
        with pytest.raises(solver.InputError, match=cause):
            solver.to_frames(case, solved(other)[1])
    result.orders_mw["stranger"] = 1
    with pytest.raises(solver.InputError, match="no order 'stranger'"):
        solver.to_frames(case, result)


def test_a_case_and_a_result_show_as_summaries():
    case, result = solved("1-steps")
    assert repr(case) == f"<Case of 1 x 60 min: zones 1, orders {len(case.orders)}>"
    figures = "welfare 3,200.00 EUR, gap 0.00 EUR, prices 30.00 to 30.00 EUR/MWh"
    assert repr(result) == f"<Result optimal: {figures}, stopped by proof>"


def test_the_pictures_show_the_results_figures():
    case, result = solved("5-congested")

    def drawn(picture, **choices):
        return solver.plot(case, result, picture, ax=Figure().subplots(), **choices)

    for picture, table in (("prices", result.prices), ("flows", result.flows_mw)):
        assert [steps.get_data().values.tolist() for steps in drawn(picture).patches] == list(table.values())
    dearest = max(result.prices, key=result.prices.get)
    supply, _, with_import, price = drawn("curves").lines
    assert price.get_ydata()[0] == result.prices[dearest][0]
    assert np.allclose(with_import.get_xdata() - supply.get_xdata(), -result.net_positions_mw[dearest][0])
    assert list(drawn("gap").lines[0].get_ydata()) == [one.gap_eur for one in result.incumbents]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("prices --day 2026-01-15 -o a.svg", ""),
        ("prices -o a.txt", "must end in .png"),
        ("prices --zone X -o a.png", "the case has no 'X'"),
        ("gap --period 1 -o a.png", "does not apply"),
        ("curves --period 0 -o a.png", "must be from 1 to 1"),
        ("flows -o a.png", "no lines"),
    ],
)
def test_the_command_draws_or_says_why_not(words, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    case = (CASES / "examples/1-steps.json").read_text().replace('"A"', r'"_$\\frac$"')
    Path("case.json").write_text(case)
    solver.write_result(solver.solve("case.json"), "result.json")
    assert main(["plot", "case.json", "result.json", *words.split()]) == (2 if message else 0)
    assert message in capsys.readouterr().err
    assert Path(words.split()[-1]).exists() == (not message)


def test_without_the_extra_the_error_says_what_to_install():
    code = "import sys; sys.modules['matplotlib'] = None; from ops.cli.main import main; sys.exit(main(sys.argv[1:]))"
    done = subprocess.run([sys.executable, "-c", code, "plot", "a", "b", "gap", "-o", "c.png"], capture_output=True)
    assert (done.returncode, b"pip install 'noonbell[analysis]'" in done.stderr) == (2, True)


def test_the_manuals_examples_run_and_do_what_it_says(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    page = (ROOT / "docs/library.md").read_text("utf-8")
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    pyplot.close("all")
    printed = capsys.readouterr().out.splitlines()
    assert set(re.findall(r"print\(.*\)  # ([<\[].*)", page)) <= set(printed)
    assert names["price_change"]["Z03"].between_time("11:00", "14:00").mean() < 0
    assert names["welfare_change_eur"] > names["result"].gap_eur
    assert names["battery_income_eur"] > 0
    assert main(["verify", "with-battery.json", "with-battery-result.json"]) == 0
    assert main(re.search(r"noonbell (plot .*)", page)[1].split()) == 0
