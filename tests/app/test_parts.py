import ast
import contextlib
import http.client
import re
import urllib.request
from pathlib import Path
from unittest.mock import Mock

import psutil
import pytest
from hypothesis import given, strategies as st

import frzoo as fz
from frzoo.app import choices, worker
from frzoo.app.columns import columns_in, likely_groups
from frzoo.app.preview import preview_of
from frzoo.app.recipe import Recipe
from frzoo.compiler import engines
from frzoo.errors import collecting
from frzoo.spelling import spelled_by
from frzoo.storage.analyses import Analysis
from frzoo.trials.table import SOURCE
from support import CASES, shared_path


def previewed(file, roles=(), **fields):
    return preview_of(choices.recipe_of([file], choices.BLANK | fields, dict(roles)))


def status(server, path="/", method="GET", **headers):
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=30)
    connection.request(method, path, headers={k.replace("_", "-"): v for k, v in headers.items()})
    with contextlib.closing(connection):
        return connection.getresponse().status


def test_one_process_that_has_fitted_is_kept_for_the_next_fit(tmp_path, monkeypatch):
    workers = [(Mock(), Mock()) for _ in range(3)]
    monkeypatch.setattr(worker, "_started", iter(workers).__next__)
    jobs, analyses = worker.Jobs(), [Analysis.create(tmp_path, [("a", b"")], {}) for _ in workers]
    for analysis in analyses:
        jobs.start(analysis, {}, Recipe((), {}, {}), 6)
    for analysis in analyses:
        analysis.runs[-1].answer.write_text("{}")
    assert jobs.prepare() == workers[-1]
    assert [orders.close.called for _, orders in workers] == [True, True, False]


@pytest.mark.filterwarnings("ignore:The opentelemetry._logs module")  # which Shiny imports
def test_the_page_says_that_the_accelerator_failed_before_the_click(
    tmp_path, monkeypatch, propylea, comparison
):
    monkeypatch.setattr(engines, "_reported", set())
    with collecting():
        engines.report_failure(OSError("no executable memory"))
    monkeypatch.setattr(fz, "compare", lambda *_, **__: comparison)
    run = Analysis.create(tmp_path, [("a", b"")], {}).new_run({})
    answer = worker._one_curve(propylea, Recipe((), {}, {}), run, choices.FIGURE)
    assert "no executable memory" in answer["parts"]["Findings"]


def test_the_server_is_for_this_machine_and_its_own_page(server, capsys):
    sockets = psutil.Process(server.process.pid).net_connections()
    listening = {item.laddr.ip for item in sockets if item.status == "LISTEN"}
    # Wine lists no process's sockets.
    assert listening == {"127.0.0.1"} or (psutil.WINDOWS and not sockets)
    upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec_WebSocket_Version": "13"}
    upgrade["Sec_WebSocket_Key"] = "dGhlIHNhbXBsZSBub25jZQ=="
    for path, own, accepted in (("/", {}, 200), ("/websocket/", upgrade, 101)):
        assert status(server, path, Origin=server.address, **own) == accepted
        assert status(server, path, Host=f"localhost:{server.port}", **own) == accepted
        assert status(server, path, Host=f"example.invalid:{server.port}", **own) == 403
        for origin in ("http://example.invalid", "null", f"http://127.0.0.1:{server.port + 1}"):
            assert status(server, path, Origin=origin, **own) == 403
    link = "/download?analysis=..%2F..&run=run-000001&file=table0"
    assert status(server, link) == 404
    assert status(server, link, Host=f"example.invalid:{server.port}") == 403
    assert status(server, link, Origin="http://example.invalid") == 403
    assert status(server, "/session/x/upload/y", "POST", Transfer_Encoding="chunked") == 411
    with urllib.request.urlopen(server.address, timeout=30) as page:
        assert page.headers["X-Content-Type-Options"] == "nosniff"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "roles", "fields"),
    [
        *(
            (name, {}, {})
            for name in ("propylea", "phytoseiulus", "mirids", "colton", "long", "uttley")
        ),
        ("gammarus", {"species": "by"}, {}),
        ("crowley", {}, {"depletion": True}),
        ("edwards", {}, {"parasitoid": True}),
        ("fussmann", {}, {"growth": True}),
        ("critter", {"predator": "by"}, {"duration": "1 d", "predators": "1"}),
        ("killifish", {}, {"formulas": "h ~ scale(size) + (1|fish)\n"}),
        ("forage", {"curve": "each"}, {}),
    ],
)
def test_the_page_takes_every_kind_of_real_table(name, roles, fields):
    preview = previewed(file := shared_path("data", f"{name}.csv"), roles, **fields)
    assert (preview.error, preview.fits > 0) == ("", True)
    assert "left out" not in map(preview.use_of, columns_in(file, {}))


def test_untidy_layouts_are_explained():
    assert (
        previewed(CASES / "repeated-counts.csv", {"tank": "repeated"}).trials["eaten"].sum() == 36
    )
    assert (
        "side by side" in previewed(CASES / "side-by-side.csv", duration="24").trials.attrs[SOURCE]
    )


def test_several_columns_of_prey_are_kinds(tmp_path):
    (file := tmp_path / "two.csv").write_text("w,x,y,z,hours\n4,8,2,3,1\n9,3,4,1,1\n", "utf-8")
    roles = {"w": "offered", "x": "offered", "y": "eaten", "z": "eaten"}
    preview = previewed(file, roles)
    assert preview.trials["eaten_x"].tolist() == [3, 1]
    assert preview.use_of("z") == "the prey eaten of 'x'"
    assert preview.recipe.reading["time_unit"] == "h"
    with pytest.raises(fz.InputError, match="for every kind"):
        previewed(file, roles | {"z": ""})


@given(st.text(), st.text(st.characters(exclude_characters="/\\\0:."), min_size=1))
def test_a_users_text_stays_text_in_the_script(text, name):
    script = Recipe((Path(name),), {"eaten": text}, {"by": [text]}).script()
    calls = [node for node in ast.walk(ast.parse(script)) if isinstance(node, ast.Call)]
    assert len(calls) == 4
    assert [ast.literal_eval(x) for x in (*calls[0].args, calls[0].keywords[0].value)] == [
        name,
        text,
    ]


@pytest.mark.parametrize(
    ("name", "groups"),
    [
        ("sentis", ["predator", "temperature"]),
        ("gammarus", ["species"]),
        ("mirids", ["instar"]),
        ("killifish", []),
        ("propylea", []),
    ],
)
def test_the_groups_that_a_study_compared_are_suggested(name, groups):
    preview = previewed(file := shared_path("data", f"{name}.csv"))
    free = list(filter(preview.is_free, columns_in(file, {})))
    assert likely_groups(preview.trials, free) == groups


def test_columns_show_their_levels_or_their_range(tmp_path):
    rows = "".join(f"{n},1,{'fm'[n % 2]}\n" for n in range(2, 12))
    (file := tmp_path / "t.csv").write_text(f"offered,eaten,sex\n{rows}", "utf-8")
    assert columns_in(file, {}) == {
        "offered": "2 to 11 (10 values)",
        "eaten": "1",
        "sex": "f and m",
    }


@pytest.mark.parametrize("path", sorted(CASES.iterdir()), ids=lambda path: path.stem)
def test_advice_names_the_pages_fields_and_no_python(path):
    with spelled_by(choices.as_field):
        previews = previewed(path), previewed(path, duration="24")
    said = " ".join(text for x in previews for text in (x.error, *x.warnings))
    assert not re.search(r"\w=|frzoo\.|\b[Pp]ass (the|“)", said)
    labels = [*choices.ROLES.values(), choices.SHEET_LABEL]
    labels += [
        x for x, _ in (choices.TEXTS | choices.LINES | choices.BOXES | choices.MENUS).values()
    ]
    assert set(re.findall(r"(?:role|field|box|under|list) “(.*?)”", said)) <= set(labels)


def test_models_and_priors_reach_the_fit_and_the_script():
    fields = {"models": ["holling3"], "priors": "a = Gamma(2, beta=3)\nh=0.5", "duration": "24"}
    preview = previewed(CASES / "shape-verdict.csv", **fields)
    assert (preview.error, preview.fits) == ("", 2)
    assert "{'a': pm.Gamma.dist(alpha=2.0, beta=3.0), 'h': 0.5}" in preview.recipe.script()
    refused = previewed(CASES / "shape-verdict.csv", **fields | {"priors": "a = print(1)"})
    assert "Unknown distribution 'print'" in refused.error


def test_the_fields_beyond_the_arena_reach_the_script():
    numbers = "growth rate = 0.3\ncapacity=400, efficiency=0.1, death_rate=0.05"
    fields = choices.BLANK | {"abundance": "C=120±15\nF=30", "population": numbers}
    recipe = choices.recipe_of([Path("lab.csv")], fields, dict.fromkeys("CF", "predators"))
    assert recipe.reading["predators"] == {"C": "C", "F": "F"}
    assert "result.impact(abundance={'C': (120.0, 15.0), 'F': (30.0, 0.0)})" in recipe.script()
    assert recipe.projections["population"]["growth_rate"] == 0.3
