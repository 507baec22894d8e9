"""The page as a user meets it, and what it refuses."""

import base64
import http.client
import json
import re
import shutil
import urllib.parse
import zipfile
from datetime import date, timedelta

import psutil
import pytest
from browser import BROWSER, browsing, choose, fitted, press, ready, served
from playwright.sync_api import expect
from support import ROOT

import pyhydro as ph
from pyhydro.io.examples import STARTS

EXAMPLES = ROOT / "examples"
SHEET = EXAMPLES / "sheet" / "run.csv"
FLAGS = ("--diameter", 20, "--initial-theta", 0.12, "--final-theta", 0.4)
TRAP = "<img src=x onerror=alert(1)>{{ 7*7 }}"
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    return tmp_path_factory.mktemp("outside") / "workspace"


@pytest.fixture(scope="module")
def address(workspace):
    with served(workspace) as address:
        yield address


@pytest.fixture(scope="module")
def context():
    if BROWSER is None:
        pytest.skip("needs Chromium")
    with browsing() as context:
        context.set_default_timeout(60_000)
        yield context


@pytest.fixture
def page(context, address):
    """It must ask for nothing from elsewhere, and run no script of a user's."""
    page, faults, origin = context.new_page(), [], address.split("/?")[0]
    # NiceGUI asks plotly.js to resize a plot that was removed at once, which does no harm.
    page.on("pageerror", lambda error: "Resize must" in error.message or faults.append(error))
    page.on("dialog", lambda d: (d.type == "beforeunload" or faults.append(d), d.accept()))
    page.on("request", lambda r: r.url.startswith((origin, "data:", "blob:")) or faults.append(r))
    page.goto(address)
    yield ready(page)
    page.close()
    assert faults == []


def go(page, route, name):
    page.goto(urllib.parse.urljoin(page.url, f"/{route}?{urllib.parse.urlencode({'name': name})}"))
    return ready(page)


def drop(page, name, data):
    script = """([name, text]) => {
        const carried = new DataTransfer();
        carried.items.add(new File([Uint8Array.from(atob(text), c => c.charCodeAt(0))], name));
        return carried;
    }"""
    event = {"dataTransfer": page.evaluate_handle(script, [name, base64.b64encode(data).decode()])}
    page.locator(".q-uploader").dispatch_event("dragover", event)
    page.locator(".q-uploader__dnd").dispatch_event("drop", event)


def arrive(page, route):
    page.wait_for_url(f"**/{route}?*")
    return ready(page)


def step(page, **typed):
    for label, value in typed.items():
        page.get_by_label(re.compile("^" + label.replace("_", " "))).fill(value)
        page.keyboard.press("Tab")


def download(page, name):
    with page.expect_download() as started:
        press(page, name)
    return started.value.path()


def result_of(page):
    with zipfile.ZipFile(download(page, "Tables")) as tables:
        return json.loads(tables.read("result.json"))


@pytest.fixture
def project(page, workspace, command, request):
    path = workspace / f"{request.node.name[-30:]}.toml"
    assert command("init", SHEET, *FLAGS, "--out", path)[0] == 0
    fitted(go(page, "project", path.name))
    return path


def test_from_a_dropped_sheet_to_the_report_of_the_command_line(page, workspace, command):
    drop(page, "plot 7.csv", SHEET.read_bytes())
    expect(arrive(page, "table").locator("tr.role")).to_have_text("timetensionwater")
    press(page, "Next")
    expect(page.get_by_text("This is needed")).to_be_visible()
    step(page, Diameter="20")
    press(page, "Next")
    expect(page.get_by_label("Reservoir area")).to_be_visible()
    expect(page.locator(".q-field--focused")).to_contain_text("Time column")
    press(page, "Next")
    step(page, Initial_water_content="12", Final_water_content="0,4")
    press(page, "Fit")
    fault = page.locator(".q-field--error")
    expect(fault).to_contain_text(re.compile("Initial water content.*not a percentage"))
    page.reload()
    ready(page).get_by_text("Soil", exact=True).click()
    expect(page.get_by_label("Final water content")).to_have_value("0,4")
    step(page, Initial_water_content="0.12")
    press(page, "Fit")
    fitted(arrive(page, "project"))

    expected = json.loads(command("fit", SHEET, *FLAGS, "--json")[1])
    assert result_of(page)["parameters"] == expected["parameters"]
    report = download(page, "Report").read_text("utf-8")
    assert all(f"{k:.4g}" in report for k in expected["applied"]["conductivity"])
    page.get_by_role("tab", name="Command").click()
    expect(page.locator("pre").first).to_have_text("pyhydro fit plot_7.toml")
    assert ph.load(workspace / "plot_7.toml").fit().to_dict()["applied"] == expected["applied"]


def test_a_column_is_corrected_and_an_ambiguity_is_picked(page, workspace):
    rows = [f"{t}\t{v}\t{2 * t}" for t, v in enumerate([0, 9, 14, 18, 21.5, 24.6])]
    press(page, "Paste cells")
    page.get_by_label("Cells").fill("\n".join(["time\tused (mL)\tcumulative spill (mL)", *rows]))
    press(page, "Continue")
    step(arrive(page, "table"), Diameter="8", Tension="2")
    press(page, "min: they are minutes")
    expect(page.get_by_text("water: 'cumulative spill (mL)'")).to_be_visible()
    press(page, "Next")
    choose(page, "Water column", "used (mL)")
    expect(page.get_by_text("water: 'used (mL)'")).to_be_visible()
    press(page, "Next")
    step(page, Initial_water_content="0.1")
    press(page, "Fit")
    fitted(arrive(page, "project"))
    (readings,) = ph.load(workspace / "pasted.toml").observations
    assert (readings.time[-1], readings.value[-1]) == (300, 24.6)


def test_a_reading_is_left_out_by_mouse_and_by_keyboard(page, project):
    dot = page.locator(".series .point").nth(30).bounding_box()
    page.mouse.move(dot["x"] + 2, dot["y"] + 3)
    page.locator(".series .hovertext").wait_for()
    page.mouse.down()
    page.mouse.up()
    expect(page.locator(".series .legend")).to_contain_text("left out")
    page.get_by_role("tab", name="Readings").press("Enter")
    page.get_by_role("checkbox", name="Leave out reading 5", exact=True).press("Space")
    expect(page.get_by_role("checkbox", name="Leave out reading 5", exact=True)).to_be_checked()
    assert result_of(fitted(page))["series"][0]["count"] == 59
    press(page, "Save")
    expect(page.get_by_text("Saved as")).to_be_visible()
    assert (ph.load(project).observations[0].weight == 0).nonzero()[0].tolist() == [4, 30]


def test_sliders_fixed_parameters_models_and_comparison(page, project):
    press(page, "Keep")
    page.get_by_role("slider", name="Try ks").press("PageUp")
    expect(page.locator(".series .legend")).to_contain_text("simulated")
    field = page.get_by_label("Value of n")
    field.fill("0.5")
    field.press("Enter")
    expect(page.locator(".q-field--error")).to_contain_text("greater than 1")
    field.fill("1.5")
    field.press("Enter")
    expect(page.get_by_role("checkbox", name="Fit n")).not_to_be_checked()
    n = result_of(page)["parameters"]["n"]
    assert (n["value"], n["free"]) == (1.5, False)
    choose(page, "Soil model", "kosugi")
    expect(page.get_by_label("Value of sigma")).to_be_visible()
    expect(page.get_by_role("checkbox", name="Fit l")).to_be_checked()
    page.get_by_role("tab", name="Compare").click()
    expect(page.get_by_role("row", name="model")).to_have_text("modelvan-genuchtenkosugi")
    page.get_by_role("tab", name="Water in the soil").click()
    page.get_by_role("slider", name="Time").press("ArrowLeft")
    expect(page.locator(".moment")).to_have_text("Simulated, at 10440 s")
    choose(page, "Soil model", "van-genuchten with hysteresis")
    expect(page.get_by_label("Value of alpha_wetting")).to_be_visible()
    assert result_of(fitted(page))["branch"] == "both"


def test_the_experiment_is_refused_corrected_saved_and_undone(page, project):
    text = project.read_text()
    stages = [page.get_by_role("group", name=f"Stage {n}", exact=True) for n in range(1, 5)]
    press(page, "Experiment")
    step(page, Radius="9,5")
    press(page, "Insert a stage before stage 2")
    expect(stages[1].get_by_label("Ends at")).to_be_focused()
    choose(page, "Given as", "Not measured: dry")
    stages[1].get_by_role("combobox").click()
    page.get_by_role("option", name="No supply").click()
    stages[1].get_by_label("Ends at").fill(TRAP)
    press(page, "Apply")
    fault = page.get_by_role("alert").filter(has_text="Stage 2, “Ends at”")
    expect(fault).to_contain_text(f"{TRAP}' is not a number")
    expect(stages[1].get_by_label("Ends at")).to_be_focused()
    expect(stages[1].locator(".q-field--error")).to_be_in_viewport()
    stages[1].get_by_label("Ends at").fill("3610")
    press(page, "Add a stage")
    press(page, "Remove stage 5")
    expect(page.get_by_role("group", name="Stage 5")).to_have_count(0)
    stages[3].get_by_label("Supply head").press("Enter")
    expect(page.get_by_role("status")).to_contain_text("radius 9.5 cm")
    assert project.read_text() == text
    press(page, "Save")
    expect(page.get_by_text("Saved as")).to_be_visible()
    disc = ph.load(project).experiment
    assert (disc.radius, disc.initial_head) == (9.5, "dry")
    assert disc.stages == [(3600, -15), (3610, "off"), (7200, -6), (10800, -2)]
    press(page, "Undo")
    expect(page.get_by_role("status")).to_contain_text("radius 10 cm")
    press(page, "Experiment")
    expect(page.get_by_label("Radius")).to_have_value("10")
    press(page, "Cancel")
    expect(page.get_by_role("dialog")).to_have_count(0)


def test_a_fit_can_be_cancelled(page, workspace):
    slow = shutil.copytree(EXAMPLES / "season", workspace / "slow") / "season.toml"
    slow.write_text(slow.read_text() + '\n[fit]\nmethod = "powell"\n')
    go(page, "project", "slow/season.toml")
    expect(page.get_by_role("status")).to_contain_text("runs so far")
    press(page, "Cancel")
    expect(page.get_by_role("status")).to_contain_text("cancelled")


def test_a_fit_is_stopped_when_its_tab_is_gone_and_starts_again_with_it(page, workspace):
    slow = shutil.copytree(EXAMPLES / "season", workspace / "gone") / "season.toml"
    slow.write_text(slow.read_text() + '\n[fit]\nmethod = "powell"\n')
    status = go(page, "project", "gone/season.toml").get_by_role("status")
    expect(status).to_contain_text("runs so far")
    page.evaluate("window.socket.disconnect() && null")
    (server,) = (own for own in psutil.Process().children() if str(workspace) in own.cmdline())
    while server.cpu_percent(interval=1) > 5:
        pass
    # A fit that had run to its end would not be running now.
    page.evaluate("window.socket.connect() && null")
    page.wait_for_timeout(1000)
    press(page, "Cancel")
    expect(status).to_contain_text("cancelled")


def test_two_tabs_do_not_overwrite_each_other(page, context, project):
    other = context.new_page()
    other.goto(page.url)
    for tab, title in ((fitted(ready(other)), "The other's"), (page, TRAP)):
        step(tab, Title=title)
        press(tab, "Save")
        expect(tab.get_by_text(re.compile("Saved as|The file has changed"))).to_be_visible()
    press(page, "Save mine as a copy")
    expect(page.get_by_text(re.compile("Saved as .*-2.toml"))).to_be_visible()
    other.close()
    assert ph.load(project).title == "The other's"
    expect(go(page, "", "").get_by_text(TRAP)).to_be_visible()


def test_the_project_manager(page, workspace, project):
    name, text = project.name, project.read_text()
    go(page, "", "")
    expect(page.get_by_role("listitem").filter(has_text=name)).to_contain_text("ks 0.000")
    press(page, f"Copy {name}")
    press(page, f"Rename {project.stem}-2.toml")
    for wanted in ("../out", project.stem, "North field"):
        page.get_by_label("New name").fill(wanted)
        page.keyboard.press("Enter")
        expect(page.locator(".q-field--error")).to_have_count(int(wanted != "North field"))
    press(page, "Delete North field.toml")
    expect(page.get_by_role("link", name="North field.toml")).to_have_count(0)
    assert not (workspace / "North field.toml").exists()
    press(page, "Undo")
    page.get_by_role("link", name="North field.toml").press("Enter")
    fitted(arrive(page, "project"))
    assert (workspace / "North field.toml").read_text() == text == project.read_text()


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("photo.csv", bytes(range(256)) * 9, "is not a text file"),
        ("model.pkl", b"\x80\x04cos\nsystem\n\x00.", "is not a text file"),
        ("cut.toml", b"format = 1\n[experiment\n", "line 2"),
        ("typo.csv", f"t (s),V (mL)\n0,0\n9,3\n19,{TRAP}\n29,7\n39,9".encode(), "line 4: '<img"),
    ],
    ids=lambda value: value if isinstance(value, str) and "." in value else "",
)
def test_a_bad_file_gets_its_message(page, name, data, message):
    drop(page, name, data)
    expect(page.get_by_role("alert").filter(has_text=message)).to_be_visible()


def test_a_double_ring_from_nothing(page, workspace):
    press(page, "Ring")
    cells = page.get_by_label("Cells")
    rows = (f"{t}, {300 * t**0.5 + 40 * t:.0f}" for t in range(0, 40, 4))
    cells.fill(cells.input_value() + "\n".join(rows))
    press(page, "Continue")
    expect(arrive(page, "table").get_by_text("One more thing is needed")).to_be_visible()
    step(page, Insertion="5", Outer_diameter="60", Depth_of_ponding="4")
    page.get_by_label(re.compile("^Diameter")).fill("30")
    press(page, "Next")
    expect(page.get_by_label(re.compile("^Diameter"))).to_be_hidden()
    press(page, "Next")
    step(page, Initial_water_content="0.1")
    choose(page, "Units of the results", "mm,h")
    press(page, "Fit")
    result = result_of(fitted(arrive(page, "project")))
    ring = result["project"]["experiment"]
    assert (ring["radius"], ring["outer_radius"], ring["insertion"]) == (150, 300, 50)


def test_a_guelph_sheet(page):
    rows = (f"{t},{5 + 0.4 * t**0.5 + 0.5 * t:.1f}" for t in range(0, 30, 2))
    drop(page, "hole.csv", "\n".join(["time (min),reservoir level (cm)", *rows]).encode())
    choose(arrive(page, "table"), "Apparatus", "Guelph permeameter")
    step(page, Depth_of_the_hole="40", Depth_of_ponding="5")
    press(page, "Next")
    expect(page.get_by_text("over an area of 35.22 cm²")).to_be_visible()
    expect(page.get_by_label(re.compile("^Depth of the hole"))).to_be_hidden()
    press(page, "Next")
    press(page, "Fit")
    hole = result_of(fitted(arrive(page, "project")))["project"]["experiment"]
    assert (hole["kind"], hole["radius"], hole["depth"]) == ("borehole", 3, 40)


def test_laboratory_points_from_nothing(page):
    soil = ph.typical_soil("loam")
    press(page, "Laboratory curves")
    cells = page.get_by_label("Cells")
    rows = (f"{s}, {soil.theta(-s):.4f}" for s in (1, 10, 30, 60, 100, 300, 1000, 15000))
    cells.fill(cells.input_value() + "\n".join(rows))
    press(page, "Continue")
    expect(arrive(page, "table").locator("tr.role")).to_have_text("headwater content")
    press(page, "Next")
    press(page, "Fit")
    found = result_of(fitted(arrive(page, "project")))["parameters"]
    assert found["n"]["value"] == pytest.approx(soil.n, rel=0.01)


@pytest.mark.parametrize(
    "name", ["drain/drain.toml", "sahel/DISC.IN", "hydrus", "strip/strip.toml"]
)
def test_other_experiments_open(page, workspace, name):
    folder = name.split("/")[0]
    shutil.copytree(EXAMPLES / folder, workspace / folder)
    go(page, "project", name)
    expect(page.get_by_role("status")).to_contain_text(re.compile("Converged|simulation"))
    page.get_by_role("tab", name="Water in the soil").click()
    expect(page.locator(".wetting .trace, .wetting .hm").first).to_be_attached()


def test_every_example_has_its_file():
    assert [
        name for name, (file, _) in STARTS.items() if not (EXAMPLES / name / file).exists()
    ] == []


def test_a_campaign(page):
    choose(page, "Example", "Six simulated mini disk runs")
    press(arrive(page, "campaign"), "Fit all runs")
    expect(page.get_by_text("K at -1 cm, by tillage")).to_be_visible()
    page.set_viewport_size({"width": 1366, "height": 768})
    for shown in (page.get_by_text("In plough against none"), page.get_by_alt_text("The ratio of")):
        expect(shown).to_be_in_viewport(ratio=1)
    choose(page, "Control", "plough")
    expect(page.get_by_text("In none against plough")).to_be_visible()
    assert "In none against plough" in download(page, "Campaign page").read_text("utf-8")
    with zipfile.ZipFile(download(page, "All files")) as archive:
        assert {"comparisons.csv", "figures/ratios.png"} <= set(archive.namelist())
    page.get_by_role("columnheader", name="K there").click()
    first = page.locator(".q-table tbody a").first
    expect(first).to_have_text("F")
    first.click()
    expect(fitted(arrive(page, "project")).get_by_label("Title")).to_have_value("F")


def ask(address, target="/", method="GET", token=True, **headers):
    url = urllib.parse.urlsplit(address)
    target += ("&" if "?" in target else "?") + url.query if token else ""
    connection = http.client.HTTPConnection(url.hostname, url.port, timeout=60)
    connection.request(method, target, headers={k.replace("_", "-"): v for k, v in headers.items()})
    with connection.getresponse() as response:
        body = "" if response.status == 101 else response.read().decode()
    connection.close()
    return response.status, body, response.headers


SOCKET = "/_nicegui_ws/socket.io/?EIO=4&transport=websocket"
UPGRADE = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec_WebSocket_Version": "13"}
UPGRADE["Sec_WebSocket_Key"] = base64.b64encode(bytes(16)).decode()


def test_every_route_and_the_socket_need_the_token_the_host_and_the_origin(address):
    assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?token=[\w-]{32}", address)
    _, body, headers = ask(address)
    script, cookie = (
        re.search(r"/_nicegui/[^\"]+\.js", body)[0],
        headers["set-cookie"].split(";")[0],
    )
    for target, more in (("/", {}), ("/project?name=x", {}), (script, {}), (SOCKET, UPGRADE)):
        assert ask(address, target, **more)[0] in (101, 200)
        assert ask(address, target, token=False, Cookie=cookie, **more)[0] in (101, 200)
        assert ask(address, target, token=False, **more)[0] == 403
        assert ask(f"{address}x", target, **more)[0] == 403
        assert ask(address, target, Host="example.org", **more)[0] == 403
        assert ask(address, target, Origin="http://127.0.0.1:1", **more)[0] == 403
    assert ask(address, token=False, Cookie=cookie, Sec_Fetch_Site="same-site")[0] == 403


def test_an_oversized_upload_is_refused_before_it_is_sent(address):
    assert ask(address, "/_nicegui/client/x/upload/1", "POST", Content_Length=str(10**9))[0] == 413


def test_nothing_outside_the_workspace_is_read(address, workspace):
    secret = shutil.copytree(EXAMPLES / "crust", workspace.parent / "secret")
    text = (secret / "crust.toml").read_text()
    (workspace / "up.toml").write_text(text.replace("readings.csv", "../secret/readings.csv"))
    (workspace / "linked.toml").write_text(text.replace("readings.csv", "link.csv"))
    (workspace / "link.csv").symlink_to(secret / "readings.csv")
    (workspace / "folder").symlink_to(secret)
    names = [
        "up.toml",
        "linked.toml",
        "folder/crust.toml",
        "../secret/crust.toml",
        secret / "crust.toml",
    ]
    for route, name in [
        *(("project", n) for n in names),
        ("table", "link.csv"),
        ("campaign", ".."),
    ]:
        assert "lies outside the workspace" in ask(address, f"/{route}?name={name}")[1]


def test_from_a_dropped_station_to_a_fitted_season(page):
    rates = ph.read_weather(EXAMPLES / "season" / "weather.csv", cover=0.7)
    project = ph.load(EXAMPLES / "season" / "season.toml")
    theta = ph.simulate(project.experiment, project.soil, ph.Theta(rates["time"], depth=10)).values[
        0
    ]
    amounts = 864000 * rates["rain"], 864000 * (rates["evaporation"] + rates["transpiration"])
    rows = [
        f"{date(2024, 4, 1) + timedelta(day)},{rain:.2f},{demand:.2f},{own:.3f}"
        for day, (rain, demand, own) in enumerate(zip(*amounts, theta, strict=True))
    ]
    drop(page, "station.csv", "\n".join(["Date,Rain (mm),ET0 (mm),VWC 10 cm", *rows]).encode())
    expect(arrive(page, "table").locator("pre")).to_contain_text('column = "VWC 10 cm"')
    press(page, "Fit")
    fitted(arrive(page, "project"))
    assert result_of(page)["parameters"]["roots.depth"]["free"]


def test_a_soil_is_exported_as_the_command_does(page, workspace, tmp_path):
    shutil.copytree(EXAMPLES / "ring", workspace / "exported")
    go(page, "project", "exported/ring.toml")
    expect(page.get_by_role("status")).to_contain_text("Converged")
    press(page, "Export")
    expect(page.get_by_text("The project is an example")).to_be_visible()
    choose(page, "Export to", "DSSAT")
    page.get_by_label("Depth of the profile").fill("-4")
    expect(page.get_by_role("alert").filter(has_text="Depth of the profile")).to_be_visible()
    page.get_by_label("Depth of the profile").fill("60")
    expect(page.get_by_text("continued to 60 cm")).to_be_visible()
    page.get_by_label("Depth of the profile").fill("70")  # and click before it is prepared
    with page.expect_download() as download:
        press(page, "Download")
    ph.export(workspace / "exported/ring.toml", "dssat", tmp_path, depth=70)
    with zipfile.ZipFile(download.value.path()) as archive:
        assert archive.read("PY.SOL") == (tmp_path / "PY.SOL").read_bytes()


def test_a_paste_that_is_too_long_is_refused_whole(page):
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    press(page, "Paste cells")
    cells = page.get_by_role("textbox", name="Cells")
    for rows, kept in ((100_000, 0), (3, 3)):
        page.evaluate("rows => navigator.clipboard.writeText('10,20\\n'.repeat(rows))", rows)
        cells.press("ControlOrMeta+v")
        expect(page.get_by_role("alert").filter(has_text="400,000 letters")).to_be_visible()
        expect(cells).to_have_value("10,20\n" * kept)
