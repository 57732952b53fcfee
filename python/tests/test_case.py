"""Tests of changing and copying a case, of results and errors, and of use from several threads and processes."""

import io
import json
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import warnings
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest

import elastihub

PROGRAM = Path(sys.executable).with_name("elastihub")


def command(*arguments):
    return subprocess.run([PROGRAM, *arguments], capture_output=True, text=True, check=False)


def test_demand_responds_as_worked_by_hand(case):
    assert case.run().summary["hub_cost"] == pytest.approx(1200)
    case["load.homes.reference_price"] = np.int64(40)
    case["load.homes.elasticity.self"] = -0.2
    # The prices are 50 % below and 25 % above the reference, so demand rises by 10 % and falls by 5 %.
    assert case.run().timeseries["load.homes.demand"].tolist() == pytest.approx([11, 19])
    assert case.run(inelastic=True).summary["hub_cost"] == pytest.approx(1200)
    # The first iteration dispatches the baseline, and the second the response.
    assert case.run(compare_plain=True).table("plain_iterations")["hub_cost"].tolist() == pytest.approx([1200, 1170])
    assert "loop.compare_plain" not in case
    del case["load.homes.elasticity"]
    assert "load.homes.elasticity" not in case
    assert case["supply.grid"] == {"carrier": "power", "price": [20, 50]}


def test_a_copy_is_changed_alone(case):
    other = case.copy()
    other["supply.grid.price"] = np.array([1.0, 2.0])
    assert (case.run().summary["hub_cost"], other.run().summary["hub_cost"]) == pytest.approx((1200, 50))


def test_errors_are_by_kind_with_the_commands_message(case):
    case["supply.grid.max"] = 15
    with pytest.raises(elastihub.InfeasibleError, match="power"):
        case.run()
    built_in = elastihub.Case("akkas")
    built_in["loop.tolerence"] = 1
    with pytest.raises(elastihub.InputError, match="did you mean `tolerance`") as raised:
        built_in.run()
    assert str(raised.value).splitlines()[0] in command("run", "akkas", "--set", "loop.tolerence=1").stderr
    assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)
    looped = {}
    looped["again"] = looped
    for value in (object(), {1, 2}, looped):
        with pytest.raises(elastihub.InputError, match="supply.grid.price"):
            case["supply.grid.price"] = value


def test_a_loop_that_does_not_settle_says_so_everywhere():
    case = elastihub.Case("responsive")
    case["loop.max_iterations"] = 1
    with pytest.warns(elastihub.ElastihubWarning) as warned:
        result = case.run()
    flag = result.flags[0]
    assert not result.summary["converged"]
    assert flag in [str(warning.message) for warning in warned]
    assert {warning.filename for warning in warned} == {__file__}
    assert flag in result.timeseries.attrs["flags"]
    assert flag[:12] in result.figure("load").svg


def test_a_run_writes_nothing_and_a_saved_one_runs_again(case):
    case['load."<b>é".carrier'] = "power"
    case['load."<b>é".baseline'] = 1
    result = case.run()
    assert not os.listdir()
    assert "<b>é" not in result._repr_html_()
    result.save("out")
    assert Path("out/figures/load.png").exists()
    # The added load of 1 costs 20 + 50.
    assert json.loads(command("run", "out", "--json", "--no-figures").stdout)["hub_cost"] == pytest.approx(1270)
    assert elastihub.audit("out")
    assert elastihub.Result("out").timeseries.equals(result.timeseries)


def test_a_figure_takes_a_style_and_replaces_no_file(case):
    result = case.run()
    figure = result.figure("balance_power", {"labels": {"supply.grid": "The <grid>"}})
    assert "The &lt;grid&gt;" in figure._repr_svg_()
    assert f"<desc>{figure.caption}</desc>" in result.figure("balance_power", {"caution": "caption"}).svg
    assert 20 in figure.data["value"].round(9).tolist()
    figure.save("a.pdf")
    assert Path("a.pdf").read_bytes().startswith(b"%PDF")
    Path("mine.png").write_text("mine")
    with pytest.raises(elastihub.InputError, match="overwrite"):
        figure.save("mine.png")
    with pytest.raises(elastihub.InputError, match="did you mean `load`"):
        result.figure("lod")


@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_cases_and_results_cross_processes(case, start):
    case.run()
    cases = [case, elastihub.Case("akkas")]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        with multiprocessing.get_context(start).Pool(2) as pool:
            results = pool.map_async(elastihub.Case.run, cases).get(timeout=120)
    assert [result.summary for result in results] == [case.run().summary for case in cases]


def test_long_work_shows_progress_while_other_threads_run_and_stops_on_ctrl_c(monkeypatch):
    shown = io.StringIO()
    monkeypatch.setattr(sys, "stderr", shown)

    def interrupt():
        for _ in range(600):
            if "/100000" in shown.getvalue():
                break
            time.sleep(0.1)
        os.kill(os.getpid(), signal.SIGINT)

    # A background job of a shell starts with SIGINT ignored. Without this handler the sweep would run for hours.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        elastihub.Case("year").sweep({"supply.gas.price": "20:40:100000"}, progress=True)
    assert "/100000" in shown.getvalue()
    assert elastihub.Case("akkas").run().summary["converged"]


def test_the_package_carries_the_licences_of_what_is_compiled_into_it():
    text = "".join(file.read_text("utf-8") for file in metadata.files("elastihub") if "licenses" in file.parts)
    assert all(words in text for words in ("Bitstream", "Apache License", "clarabel", "Timothy A. Davis"))
    assert "Apache-2.0" in metadata.metadata("elastihub")["License-Expression"]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send Ctrl-C to one process")
def test_ctrl_c_ends_the_command_explore():
    with subprocess.Popen([PROGRAM, "explore", "--no-open"], stdout=subprocess.PIPE, text=True) as server:
        try:
            assert "http://127.0.0.1:" in server.stdout.readline()
            server.send_signal(signal.SIGINT)
            assert server.wait(timeout=30) == -signal.SIGINT
        finally:
            server.kill()
