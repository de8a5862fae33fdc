"""A page that never rests is still the same in every visit, so it keeps its edits."""

from autoq.site.browser.launch import open_browser
from autoq.site.browser.visit import visit
from autoq.site.measuring.measure import served_original
from autoq.site.viewports import DESKTOP, PHONE
from tests.pictures import encode, photo
from tests.plugins.support import write
from tests.site.support import page, read_site

TYPING = """<span id="line"></span><script>
  (function type() {
    line.textContent = "m".repeat(Math.random() * 40);
    setTimeout(type, 20 + Math.random() * 70);
  })();
</script>"""


def in_tab(folder, bodies, work):
    site = read_site(folder, {f"{at}.html": page(body) for at, body in enumerate(bodies)})
    with open_browser(1, []) as browser:
        return browser.map(work, [served_original(site, each) for each in site.pages])


def test_one_scripts_draws_of_chance_do_not_change_anothers(chromium, tmp_path):
    async def boxes(tab, served):
        return [
            scene["snapshot"]["boxes"] for scene in (await visit(tab, served, "desktop", False))["scenes"]
        ]

    # jQuery draws a number for each selector that it compiles.
    others = ["<script></script>", "<script>onresize = () => Math.random()</script>"]
    alone, disturbed = in_tab(tmp_path, [TYPING + other for other in others], boxes)
    assert alone == disturbed
    assert len({str(each) for each in alone}) > 2


def test_timers_that_start_together_draw_different_numbers(chromium, tmp_path):
    async def drawn(tab, served):
        await tab.load(served, DESKTOP)
        return tab.traffic.missing - {"favicon.ico"}

    script = """const draw = () => [1, 2, 3].forEach(() => fetch(`drawn-${Math.random()}`));
        for (const _ of [1, 2, 3]) setTimeout(() => (draw(), setTimeout(draw), setTimeout(draw)));
        draw();"""
    assert len(in_tab(tmp_path, [f"<script>{script}</script>"], drawn)[0]) == 30


def test_a_page_hears_of_a_new_window_size_and_not_of_a_screenshot(chromium, tmp_path):
    async def heard(tab, served):
        await tab.load(served, DESKTOP)
        for _ in range(8):
            await tab.screenshot()
        await tab.resize(PHONE)
        await tab.settle()
        return tab.traffic.missing - {"favicon.ico"}

    body = """<div style="height: 3000px"></div>
        <script>let count = 0; onresize = () => fetch(`resized-${++count}-${innerWidth}`)</script>"""
    assert in_tab(tmp_path, [body], heard) == [{f"resized-1-{PHONE.width}"}]


def test_a_screenshot_waits_for_images_that_may_be_decoded_later(chromium, tmp_path):
    async def screenshots(tab, served):
        found = set()
        for _ in range(3):
            await tab.load(served, DESKTOP)
            found.add(await tab.screenshot())
        return found

    write(tmp_path, {"large.png": encode(photo().resize((1500, 1000)), "PNG")})
    style = "position: fixed; top: 0; will-change: transform"
    bodies = [
        f'<img src="large.png" width="900" style="{style}" decoding="{each}">' for each in ("sync", "async")
    ]
    at_once, later = in_tab(tmp_path, bodies, screenshots)
    assert later == at_once
