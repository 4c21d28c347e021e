"""The report in headless Chromium. Any console message, error or request fails a test."""

import shutil

import networkx as nx
import pytest

from parkwatt.experiments import assess, size, write_report
from parkwatt.world import load_scenario, run

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
expect.set_options(timeout=20_000)

SCRIPT = "<script>window.ran=1</script>"
OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-sync",
    "--disable-background-networking",
    "--disable-component-update",
]


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (path := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=OFFLINE)


@pytest.fixture
def visit(browser):
    page, complaints = browser.new_page(viewport={"width": 1200, "height": 900}), []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("request", lambda r: r.url.startswith(("file:", "data:")) or complaints.append(r.url))

    def open_report(path):
        page.goto(path.as_uri())
        assert page.evaluate("[...document.images].every((image) => image.naturalWidth > 0)")
        return page

    yield open_report
    assert page.evaluate("window.ran") is None
    page.close()
    assert complaints == []


@pytest.fixture(scope="module")
def awkward_report(awkward_run, tmp_path_factory):
    return write_report(awkward_run, tmp_path_factory.mktemp("report"))


def slide_to(page, time_h):
    page.locator("#time").fill(str(time_h))


def test_the_slider_moves_the_lot(visit, awkward_report):
    page = visit(awkward_report)
    slide_to(page, 9.4)
    expect(page.locator("#clock")).to_contain_text("29 Mar 2025, 09:30")
    expect(page.locator("#readings")).to_contain_text("import 20.0 kW")
    bays = page.locator(".bay[data-state]")
    assert [bay.get_attribute("title") for bay in bays.all()] == [
        f"{SCRIPT}: 25.00 kWh, charging at 10.0 kW",
        "=1+1: 5.00 kWh, charging at 10.0 kW",
    ]
    page.locator("#time").press("ArrowRight")
    expect(bays).to_have_attribute("title", f"{SCRIPT}: 30.00 kWh, idle")
    page.locator("#time").click()  # the middle of 47 hours
    expect(page.locator("#clock")).to_contain_text("23:30")
    expect(bays).to_have_count(0)
    slide_to(page, 35)
    expect(page.locator("#clock")).to_contain_text("30 Mar 2025, 12:00")
    page.locator("#play").click()
    expect(page.locator("#clock")).not_to_contain_text("12:00")


def test_a_vehicle_is_chosen_by_bay_list_search_or_keyboard(visit, awkward_report):
    page = visit(awkward_report)
    story, headline = page.locator("#story"), page.locator("#story .headline")
    slide_to(page, 9)
    page.get_by_role("group", name="Spaces of lot _north").locator(".bay").first.click()
    expect(headline).to_contain_text(f"Car {SCRIPT} met its target")
    page.keyboard.press("ArrowRight")
    page.keyboard.press("Enter")
    expect(headline).to_contain_text("Car =1+1 left 5.00 kWh short")
    expect(story.locator(".total")).to_have_text("the owner pays3.00")
    page.locator("#vehicles").select_option(label="$x^$ · served")
    expect(story).to_contain_text("lot </script><!--$y^$")
    expect(page.locator("#clock")).to_contain_text("11:00")
    page.locator("#search").fill("IT'S")
    page.keyboard.press("Enter")
    expect(story.locator("code")).to_have_text("parkwatt explain DIR --ev '_it'\\''s 北'")
    page.locator("#search").fill("")
    page.locator("#filter").select_option("short")
    expect(page.locator("#vehicles option")).to_have_text(["=1+1 · 5.00 kWh short"])
    page.locator("#filter").select_option("strayed")
    expect(page.locator("#vehicles option")).to_have_count(2)
    slide_to(page, 11)  # one of the two parked cars stays longer than booked
    expect(page.locator(".bay[data-state]")).to_have_count(2)
    expect(page.locator(".bay.broke")).to_have_count(1)


def test_a_narrow_window_needs_no_sideways_scrolling(visit, awkward_report):
    page = visit(awkward_report)
    page.set_viewport_size({"width": 340, "height": 700})
    expect(page.locator("h1")).to_have_text(f"Charging at </title>{SCRIPT}$z^$")
    assert page.evaluate("document.documentElement.scrollWidth") <= 340


def test_the_slider_moves_the_feeder(visit, outage_run, tmp_path):
    page = visit(write_report(outage_run, tmp_path))
    supply, islanded = page.locator("#supply"), page.locator("#feeder polyline.islanded")
    slide_to(page, 19)
    expect(supply).to_have_text("fault on M1; 400 of 400 customers without supply")
    expect(islanded).to_have_count(0)
    page.locator("#forward").click()
    expect(page.locator("#clock")).to_contain_text("19:30")
    expect(islanded).to_have_count(4)
    slide_to(page, 23)
    expect(supply).to_have_text("all 400 customers supplied")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"population.vehicles": 0}, "No vehicle booked or arrived."),
        ({"population.vehicles": 3, "log": "events"}, "did not log each vehicle's charge"),
        ({"population.vehicles": 3, "lots.spaces": 0}, "because the lot was full"),
        ({"population.vehicles": 3, "behaviour.absent_share": 1}, "and never came"),
    ],
)
def test_thin_runs_give_a_working_page(visit, tmp_path, monkeypatch, changes, words):
    monkeypatch.setattr("parkwatt.experiments.report.run_page._run_pictures", lambda result: [])
    page = visit(write_report(run(load_scenario("jozi", changes)), tmp_path))
    for time_h in 48, 16:
        slide_to(page, time_h)
    expect(page.locator("#replay")).to_contain_text(words)
    assert "NaN" not in page.locator("main").inner_html()


def test_a_comparison_names_its_leaders(visit, awkward_study):
    page = visit(write_report(awkward_study[0]))
    expect(page.locator(".tiles .value").first).to_have_text(SCRIPT)
    expect(page.locator("#totals")).to_contain_text("_plain$x^$")
    expect(page.locator("img")).to_have_count(6)


@pytest.fixture(scope="module")
def site_pages(tmp_path_factory):
    office = load_scenario("office", {"horizon_h": 96, "population.days": 4})
    found = run(office), size(office, runs=1, workers=1, page=True)
    return [write_report(each, tmp_path_factory.mktemp("site") / "page.html") for each in found]


@pytest.mark.parametrize("width", [1200, 390])
def test_no_figure_or_table_is_cut_off(visit, site_pages, width):
    for path in site_pages:
        page = visit(path)
        page.set_viewport_size({"width": width, "height": 800})
        edges = "(found) => found.map((part) => part.getBoundingClientRect().right)"
        assert 0 < max(page.eval_on_selector_all("img, td", edges)) <= width


def test_a_feeder_study_lists_its_reasons_under_their_heading(visit, tmp_path):
    scenario = load_scenario("jozi", {"population.vehicles": 3, "lots.v2g": False})
    page = visit(write_report(assess(scenario, runs=1), tmp_path))
    heading = page.get_by_role("heading", name="Why an index does not improve").bounding_box()
    reason = page.get_by_text("supplies no customer").bounding_box()
    assert reason["y"] >= heading["y"] + heading["height"]


def test_a_long_run_zooms_to_a_day(visit, site_pages):
    page = visit(site_pages[0])

    def hours():
        return page.locator("#time").evaluate("(slider) => slider.max - slider.min")

    assert hours() > 90
    page.locator("#zoom").click()
    expect(page.locator("#day")).to_be_visible()
    assert 23 < hours() <= 24


@pytest.fixture(scope="module")
def three_lots_page(tmp_path_factory):
    """From 19:30 the lots at B and C each hold up an island, on either side of the fault."""
    fault = {"section": "M2", "at": "19:00", "duration_h": 3}
    result = run(load_scenario("three-lots", {"feeder.outages": [fault]}))
    return write_report(result, tmp_path_factory.mktemp("three"))


@pytest.mark.parametrize("size", [(1200, 900), (390, 844)])
def test_the_feeder_stays_in_sight_while_the_slider_moves(visit, three_lots_page, size):
    page = visit(three_lots_page)
    page.set_viewport_size({"width": size[0], "height": size[1]})
    page.locator(".player").evaluate("(player) => player.scrollIntoView()")
    for part in ("#time", "#feeder"):
        expect(page.locator(part)).to_be_in_viewport(ratio=0.99)


def test_two_islands_are_drawn_apart(visit, three_lots_page):
    page = visit(three_lots_page)
    slide_to(page, 20)
    expect(page.locator("#feeder text", has_text="supplies")).to_have_count(2)
    lines = page.locator("#feeder polyline.islanded").all()
    paths = [nx.path_graph(line.get_attribute("points").split()) for line in lines]
    assert nx.number_connected_components(nx.compose_all(paths)) == 2


def test_the_replay_shows_the_site_and_the_reasons(visit, tmp_path):
    day = {"start": "2025-06-02", "horizon_h": 24, "population.days": 1}
    result = run(load_scenario("office", day))
    page = visit(write_report(result, tmp_path))
    slide_to(page, 8)
    reading = result.meter.query("start_h == 8").iloc[0]
    expect(page.locator("#site")).to_contain_text("Building66.0 kW")
    before_kwh = result.meter.query("end_h == 8").battery_stored_kwh.item()
    expect(page.locator("#site")).to_contain_text(f"{before_kwh:.1f} of 60 kWh")
    for text in result.why("battery", reading.start_h).reasons.text:
        expect(page.locator("#reasons")).to_contain_text(text)
