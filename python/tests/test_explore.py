"""The page that `Case.explore` makes."""

import base64
import json
import zlib
from html.parser import HTMLParser
from pathlib import Path

import pandas as pd
import pytest

import elastihub


def answers(html):
    setup = json.loads(html.split('type="application/json">')[1].split("</script>")[0])
    chunks = [zlib.decompress(base64.b64decode(chunk)) for chunk in setup["grid"]["variants"][0]["answers"]]
    return [entry for chunk in chunks for entry in json.loads(chunk)["entries"]]


def costs(page):
    results = [result for answer in answers(page.html) for result in answer["frame"]["results"]]
    return [result["value"] for result in results if result["key"] == "hub_cost"]


def test_the_page_has_the_answers_of_the_case_as_it_was_changed(case):
    case["load.homes.baseline"] = pd.Series([1, 2])
    for values in ([2, 3], "1:3:3"):
        page = case.explore({"supply.grid.price.scale": values})
        assert costs(page) == pytest.approx([120, 240, 360])
    # No command would repeat a case that was built in Python.
    assert all("command" not in answer for answer in answers(page.html))


def test_a_key_alone_gets_its_usual_values_and_no_key_gets_the_default_controls(case):
    for vary in ("pricing.rule", ["pricing.rule"], {"pricing.rule": None}):
        assert costs(case.explore(vary)) == pytest.approx([1200] * 3)
    found = costs(case.explore())
    assert min(found) < 1200 < max(found)
    with pytest.raises(elastihub.InputError, match="grid"):
        case.explore("supply.gird.price")


def test_a_notebook_gets_the_whole_page_in_one_frame_and_saving_replaces_only_a_page(case):
    case["name"] = '"></iframe><b>&amp;'
    page = case.explore({"supply.grid.price.scale": [2]})
    tags = []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)["srcdoc"]))
    parser.feed(page._repr_html_())
    assert tags == [("iframe", page.html)]

    for _ in range(2):
        page.save("page.html")
    assert Path("page.html").read_text(encoding="utf-8") == page.html
    Path("mine.html").write_text("mine")
    with pytest.raises(elastihub.InputError, match="exists"):
        page.save("mine.html")
