import json
import math
import re
import time
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import urlopen

import pytest

from support.rules import OPTIONAL_LABELS

DASHBOARD = json.loads((Path(__file__).parents[3] / "deploy" / "grafana" / "sailgate.json").read_text())
PANELS = [panel for panel in DASHBOARD["panels"] if panel["type"] != "row"]
TARGETS = [target for panel in PANELS for target in panel["targets"]]
VARIABLES = {variable["name"]: variable for variable in DASHBOARD["templating"]["list"]}


def ask(address, route, **parameters):
    try:
        with urlopen(f"http://{address}/api/v1/{route}?{urlencode(parameters)}", timeout=60) as answer:
            return json.load(answer)["data"]
    except HTTPError as error:
        with error:
            assert error.code == 503, (parameters, error.read())  # it is starting
        return {"result": []}


def series_of(address, target, firm):
    query = target["expr"].replace("$firm", firm).replace("$__rate_interval", "1m")
    if target["instant"]:
        found = [(each["metric"], [each["value"]]) for each in ask(address, "query", query=query)["result"]]
    else:
        now = time.time()
        answer = ask(address, "query_range", query=query, start=now - 60, end=now, step=1)
        found = [(each["metric"], each["values"]) for each in answer["result"]]
    return [labels for labels, points in found if any(math.isfinite(float(value)) for _, value in points)]


def has_data(address, target, firm):
    """With the labels that its legend names, but for those that only some limits have."""
    legend = set(re.findall(r"{{(\w+)}}", target["legendFormat"])) - OPTIONAL_LABELS
    return any(legend <= labels.keys() for labels in series_of(address, target, firm))


@pytest.mark.system("prometheus")
@pytest.mark.parametrize("firm", [VARIABLES["firm"]["allValue"], "KITE", "(KITE|WREN)"])
def test_every_query_has_data_from_the_demo(prometheus, firm):
    empty, deadline = TARGETS, time.monotonic() + 120
    while (empty := [each for each in empty if not has_data(prometheus, each, firm)]) and time.monotonic() < deadline:
        time.sleep(0.5)
    assert TARGETS and [target["expr"] for target in empty] == []

    metric, label = re.fullmatch(r"label_values\((\w+), (\w+)\)", VARIABLES["firm"]["query"]).groups()
    assert ask(prometheus, f"label/{label}/values", **{"match[]": metric}) == ["KITE", "WREN"]
    shown = {labels.get("firm") for target in TARGETS for labels in series_of(prometheus, target, firm)}
    assert shown == ({None, "KITE"} if firm == "KITE" else {None, "KITE", "WREN"})


def test_every_panel_uses_the_chosen_data_source_and_has_a_place_of_its_own():
    assert VARIABLES["datasource"]["type"] == "datasource"
    assert {panel["datasource"]["uid"] for panel in PANELS} == {"${datasource}"}
    assert not any(panel.get("panels") for panel in DASHBOARD["panels"]), "a folded row hides its queries"
    cells = [
        (at["x"] + x, at["y"] + y)
        for at in (panel["gridPos"] for panel in DASHBOARD["panels"])
        for x in range(at["w"])
        for y in range(at["h"])
    ]
    assert len(cells) == len(set(cells))
