"""The built book: every page as text, every formula in MathJax, and pages in a real browser."""

import re
from copy import copy
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from bs4 import BeautifulSoup
from sampling import sampled

CHAPTERS = Path(__file__).parents[2] / "chapters"
PAGES = sorted(path.stem for path in CHAPTERS.iterdir() if path.suffix in (".ipynb", ".md"))
RAW = re.compile(r"\{(prf:\w+|eq|ref|exercise|solution)\}|:::|:label:|\$|\\[a-zA-Z]{2,}|\]\(")
# MathJax shows an unknown command in red, without calling it an error.
UNREADABLE = """async formulas => {
    const unreadable = [];
    for (const formula of formulas) {
        const mathml = await MathJax.tex2mmlPromise(formula);
        if (/<merror|mathcolor="red"/.test(mathml)) unreadable.push(formula);
    }
    return unreadable;
}"""


@cache
def parsed(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


@cache
def anchors(path):
    return {tag["id"] for tag in parsed(path).find_all(id=True)}


def article(html, name):
    return parsed(html / "chapters" / f"{name}.html").select_one("article.bd-article")


@pytest.mark.parametrize("name", PAGES)
def test_a_page_shows_no_markup_and_no_error(html, name):
    page = copy(article(html, name))
    outputs = " ".join(output.text for output in page.select(".cell_output"))
    assert not re.search(r"VBox\(|<Figure|<IPython|A slider for|<matplotlib", outputs)
    assert page.select(".stderr, .traceback") == []
    assert all(" " in picture["alt"] for picture in page.select("img"))
    for part in page.select("pre, code, script, .math"):
        part.extract()
    prose = page.text
    assert [prose[max(m.start() - 30, 0) : m.end() + 30] for m in RAW.finditer(prose)] == []


def test_mathjax_reads_every_formula(html, site, tab):
    boxes = [box for name in PAGES for box in article(html, name).select(".math")]
    formulas = {re.search(r"\\[(\[](.*)\\[)\]]", box.text, re.DOTALL)[1] for box in boxes}
    assert len(formulas) > 1000
    tab.goto(f"{site}chapters/notation.html")
    tab.evaluate("MathJax.startup.promise")
    planted = [r"\frac{1}", r"\unheardof x"]
    assert tab.evaluate(UNREADABLE, [*formulas, *planted]) == planted


@pytest.mark.parametrize("name", sampled(PAGES, ["index", "12_experiment", "ledger"]))
def test_page_in_the_browser(site, tab, name):
    tab.on("response", lambda reply: reply.status < 400 or tab.faults.append(reply.url))
    tab.goto(f"{site}chapters/{name}.html", timeout=120_000)
    tab.evaluate("window.MathJax?.startup?.promise")

    assert tab.locator(".math:not(:has(mjx-container))").count() == 0
    assert tab.locator("mjx-merror, mjx-mtext[style*='red']").all_text_contents() == []
    widths = tab.locator("article img").evaluate_all("a => a.map(i => i.naturalWidth)")
    assert 0 not in widths

    for slider in tab.locator(".l1-slider:visible").all():
        control, frame = slider.get_by_role("slider"), slider.locator("img:visible")
        assert slider.locator("label").inner_text().strip()
        seen = []
        for key in ("Home", "ArrowRight", "End"):
            control.press(key)
            seen.append((frame.get_attribute("src"), control.get_attribute("aria-valuetext")))
        assert all(len(set(values)) == 3 for values in zip(*seen, strict=True))

    tab.set_viewport_size({"width": 375, "height": 700})
    tab.wait_for_function("document.documentElement.scrollWidth <= 375", timeout=10_000)
    assert tab.faults == []


@pytest.mark.parametrize("name", PAGES)
def test_links_and_weight(html, name):
    path = html / "chapters" / f"{name}.html"
    loaded = parsed(path).select("[src], link[rel=stylesheet]")
    assert [tag for tag in loaded if urlsplit(tag.get("src") or tag["href"]).netloc] == []
    for link in parsed(path).select("a[href]"):
        address = urlsplit(link["href"])
        if not address.scheme:
            target = (path.parent / unquote(address.path)).resolve() if address.path else path
            assert target.exists(), link
            assert not address.fragment or unquote(address.fragment) in anchors(target), link
    pictures = [path.parent / tag["src"] for tag in parsed(path).select("img[src^='..']")]
    assert sum(file.stat().st_size for file in [path, *pictures]) <= 3e6
    if (CHAPTERS / f"{name}.ipynb").exists():
        download = parsed(path).select_one("a.btn-download-notebook-button")["href"]
        assert download == f"../notebooks/{name}.ipynb"


def test_the_book_has_its_sliders(html):
    pages = [parsed(html / "chapters" / f"{name}.html") for name in PAGES]
    assert sum(len(page.select(".l1-slider")) for page in pages) >= 8


def test_solutions_and_their_code_are_folded_away(site, tab):
    tab.goto(f"{site}chapters/05_smoothing.html", timeout=120_000)
    solution = tab.locator(".solution:has(.cell)").first
    assert solution.bounding_box()["height"] < 120
    solution.locator("button.toggle-button").first.click()
    solution.locator(".cell_output").first.wait_for()
    assert "✓" in solution.inner_text()


@pytest.mark.parametrize(
    ("button", "file"),
    [("This notebook", "index.ipynb"), ("All notebooks", "l1book-notebooks.zip")],
)
def test_the_download_menu_saves_a_file(site, tab, button, file):
    tab.goto(f"{site}chapters/index.html")
    tab.locator(".dropdown-download-buttons > button").click()
    with tab.expect_download() as download:
        tab.locator(".dropdown-download-buttons a", has_text=button).click()
    assert download.value.suggested_filename == file


def test_search_finds_a_chapter(site, tab):
    tab.goto(f"{site}search.html?q=Armijo")
    tab.locator("#search-results a[href*='07_first_order']").first.wait_for()
    assert tab.faults == []


def test_the_front_door_leads_to_the_front_page(site, tab):
    tab.goto(f"{site}index.html")
    tab.wait_for_url("**/chapters/index.html")
    assert tab.locator("article figure img").count() >= 1
