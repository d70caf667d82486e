"""Reports in a real, headless Chromium, opened from local files."""

import contextlib
import os
import shutil
from html import escape

import pytest

import relframe
from helpers import EXAMPLES
from reports import HOSTILE, QUICK, UNPRINTABLE, hostile_machine, hostile_mission, large_tree

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")

SIDES = (("x", "width"), ("y", "height"))
NAMES = "[...document.querySelectorAll('#drawing title')].map(each => each.textContent)"
# Each box as left, top, right and bottom, with its words in the same form.
BOXES = """selector => [...document.querySelectorAll(selector + ' title')].map(title => {
    const own = [...title.parentNode.children].filter(each => each.matches('rect, text'));
    const boxes = own.map(each => each.getBoundingClientRect());
    return boxes.map(box => [box.left, box.top, box.right, box.bottom]);
})"""
CUT_OFF = """[...document.querySelectorAll('text')].filter(text => {
    const [own, whole] = [text, text.closest('svg')].map(each => each.getBoundingClientRect());
    return own.left < whole.left || own.right > whole.right;
}).map(text => text.textContent)"""


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    """It sees the fonts that come with matplotlib, and none of the machine's."""
    import matplotlib
    from playwright.sync_api import sync_playwright

    folder = tmp_path_factory.mktemp("fonts")
    fonts = escape(f"{matplotlib.get_data_path()}/fonts/ttf")
    (folder / "fonts.conf").write_text(
        f"<fontconfig><dir>{fonts}</dir><cachedir>{escape(str(folder))}</cachedir>"
        '<match><edit name="family" mode="append_last"><string>DejaVu Sans</string></edit></match>'
        "</fontconfig>"
    )
    environment = {**os.environ, "FONTCONFIG_FILE": str(folder / "fonts.conf")}
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM, env=environment)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens HTML, and fails afterwards if the page raised, or asked for anything but itself."""
    complaints, path = [], tmp_path / "page.html"

    def note_request(request):
        if request.url != path.as_uri() and not request.url.startswith("data:"):
            complaints.append(request.url)

    with contextlib.ExitStack() as stack:

        def open_page(html, **settings):
            path.write_text(html, encoding="utf-8")
            size = {"width": 1200, "height": 900}
            page = browser.new_page(viewport=size, offline=True, **settings)
            stack.callback(page.close)
            page.on("pageerror", complaints.append)
            page.on("console", lambda message: complaints.append(message.text))
            page.on("request", note_request)
            page.goto(path.as_uri())
            return page

        yield open_page
    assert complaints == []


def made(model):
    return relframe.report(model, backend="auto", options=QUICK)


@pytest.fixture(scope="module")
def hostile():
    return made(hostile_mission())


@pytest.fixture(scope="module")
def large():
    return made(large_tree())


@pytest.fixture(scope="module")
def trip():
    return made(relframe.load(EXAMPLES / "trip-system.toml"))


def assert_tidy(page, selector):
    """No box covers another, and no words stick out of theirs."""
    cards = page.evaluate(BOXES, selector)
    assert cards
    for position, ((left, top, right, bottom), *texts) in enumerate(cards):
        assert all(left <= t[0] and t[2] <= right and top <= t[1] < bottom for t in texts)
        others = (card[0] for card in cards[:position])
        assert not any(
            o[0] < right and left < o[2] and o[1] < bottom and top < o[3] for o in others
        )


def assert_inert(page):
    assert page.evaluate("window.hacked") is None
    assert page.locator("[onerror], [onload], img:not([src^='data:'])").count() == 0


def test_hostile_names_stay_text(opened, hostile):
    # Without the page's own policy, so that the escaping alone is tested.
    page = opened(hostile.html, bypass_csp=True)
    for name in HOSTILE:
        page.fill("#search", name)
        assert page.text_content("#selection b") == name
    assert page.text_content("h1") == HOSTILE[2]
    assert page.locator("#phases td.names span").all_text_contents() == HOSTILE
    ranked = page.locator("#importance td.names span").all_text_contents()
    assert {*HOSTILE, next(iter(UNPRINTABLE.values()))} <= set(ranked)
    assert page.locator("script").count() == 2
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert page.evaluate("document.documentElement.scrollWidth") <= 1200
    assert_inert(page)
    assert_tidy(page, "#drawing")


@pytest.mark.parametrize("font", ["DejaVu Sans", "DejaVu Sans Mono", "DejaVu Serif", "STIXGeneral"])
def test_text_fits_in_any_font(opened, tmp_path, font):
    tree = hostile_mission()
    relframe.export(tree, tmp_path / "tree.svg", to="svg")
    relframe.export(hostile_machine(), tmp_path / "machine.svg", to="svg")
    found = relframe.analyze(tree, "birnbaum", time=[1, 2])
    relframe.plot(found, tmp_path / "chart.svg", model=tree)
    figures = (
        f'<div id="{path.stem}">{path.read_text(encoding="utf-8")}</div>'
        for path in tmp_path.glob("*.svg")
    )
    style = f"<style>text {{ font-family: '{font}' !important }}</style>"
    page = opened('<meta charset="utf-8">' + style + "".join(figures))
    assert_tidy(page, "#tree")
    assert page.locator("svg").count() == 3
    assert page.evaluate(CUT_OFF) == []


def test_hostile_states_stay_text(opened):
    page = opened(made(hostile_machine()).html, bypass_csp=True)
    assert page.text_content("#automata figcaption") == HOSTILE[1]
    assert HOSTILE[0] in page.locator("#automata text").all_text_contents()
    assert_inert(page)


def test_notebook_displays(opened, hostile):
    tree = hostile_mission()
    found = relframe.analyze(tree, ["unreliability", "phase_failure"], time=[1, 2])
    study = relframe.compare({HOSTILE[0]: tree, HOSTILE[1]: tree}, options=QUICK)
    shown = (tree, hostile_machine(), found, study, hostile)
    page = opened('<meta charset="utf-8">' + "".join(each._repr_html_() for each in shown))
    assert set(HOSTILE) <= set(page.locator("td").all_text_contents())
    assert HOSTILE[1] in page.locator("th").all_text_contents()
    assert (page.locator("svg").count(), page.locator("img").count()) == (2, 1)
    page.frame_locator("iframe").locator("#drawing .node").first.wait_for()
    assert_inert(page)


def test_a_gate_folds_by_mouse_and_by_keyboard(opened, trip):
    page = opened(trip.html)
    everything = page.evaluate(NAMES)
    assert len(everything) == 14
    page.locator("#drawing [data-at]", has_text="channel_a").locator(".handle").click()
    assert set(everything) - set(page.evaluate(NAMES)) == {"detector_a", "logic_a"}
    assert_tidy(page, "#drawing")
    page.keyboard.press("Enter")
    assert page.evaluate(NAMES) == everything


def test_the_screen_and_the_paper_lay_a_tree_out_alike(opened):
    page = opened(made(relframe.load(EXAMPLES / "solar-array.toml")).html)
    page.add_style_tag(content="#parts { display: block !important }")

    def corners(selector):
        boxes = [card[0] for card in page.evaluate(BOXES, selector)]
        left, top = (min(box[side] for box in boxes) for side in (0, 1))
        unit = max(box[2] for box in boxes) - left
        return sorted(
            (round((b[0] - left) / unit, 2), round((b[1] - top) / unit, 2)) for b in boxes
        )

    assert corners("#drawing") == corners("#parts")


def test_a_thousand_gates_start_folded_and_can_be_searched(opened, large):
    page = opened(large.html)
    assert 30 < len(page.evaluate(NAMES)) < 150
    page.fill("#search", "T17 LEVEL 3")
    assert page.text_content("#matches") == "1 of 7"
    for _ in range(6):
        page.press("#search", "Enter")
    assert page.text_content("#selection b") == "t17 level 35"
    assert "exact" in page.text_content("#selection")
    window = page.locator("#window").bounding_box()
    boxes = [each.bounding_box() for each in page.locator("#drawing .selected").all()]
    assert any(all(0 <= b[a] - window[a] < window[s] for a, s in SIDES) for b in boxes)
    assert_tidy(page, "#drawing")
    page.click("#selection button >> text=t17 level 34")
    assert page.text_content("#selection b") == "t17 level 34"
    page.fill("#search", "nothing")
    assert page.text_content("#matches") == "No match"
    assert len(page.evaluate(NAMES)) < 150


def test_unfolding_all_develops_each_shared_gate_once(opened, large):
    page = opened(large.html)
    page.click("#unfold")
    assert len(page.evaluate(NAMES)) == 1 + sum(len(gate.inputs) for gate in large_tree().gates)
    page.click("#fold")
    assert len(page.evaluate(NAMES)) == 31


def test_without_scripts_the_tree_still_shows(opened, trip):
    page = opened(trip.html, java_script_enabled=False)
    assert (page.is_visible("#parts svg"), page.is_visible("#viewer")) == (True, False)


def printed(page):
    """The text of each page of an A4 print, of which none may be lost in a margin."""
    import pypdfium2

    texts = []
    for sheet in pypdfium2.PdfDocument(page.pdf(format="A4")):
        text = sheet.get_textpage()
        rectangles = [text.get_rect(index) for index in range(text.count_rects())]
        assert all(left > 25 and right < sheet.get_width() - 25 for left, _, right, _ in rectangles)
        texts.append(" ".join(text.get_text_range().split()))
    return texts


def test_a_print_has_the_whole_tree_however_it_is_folded(opened, trip):
    page = opened(trip.html)
    page.click("#fold")
    first, *rest = printed(page)
    assert f"{trip.analysis.value:.6g}" in first
    assert all(name in first for name in relframe.load(EXAMPLES / "trip-system.toml").elements)
    assert "Unfold all" not in first
    assert "SHA-256" in rest[-1]
    assert len(rest) <= 2


def test_large_and_awkward_reports_print_within_the_margins(opened, large, hostile):
    assert printed(opened(hostile.html))
    page = opened(large.html)
    texts = printed(page)
    assert len(texts) < 20
    assert "The tree goes on" in " ".join(texts)
    page.emulate_media(media="print")
    assert_tidy(page, "#parts")
