"""The pages of the manual whose tables are made here."""

import re
from concurrent.futures import Executor

from gallery import fractures, papers, quartic, thesis
from gallery.runs import ROOT

TABLES = vars(thesis) | vars(quartic) | vars(papers) | vars(fractures)
PAGES = [ROOT / "docs/fractures.md", ROOT / "docs/gallery.md"]

_PLACE = re.compile(r"(<!-- (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def fill_pages(pool: Executor) -> None:
    """Put in each place the table that the function of its name makes."""
    texts = {page: page.read_text(encoding="utf-8") for page in PAGES}
    names = [place[1] for text in texts.values() for place in _PLACE.findall(text)]
    tables = {name: pool.submit(TABLES[name]) for name in names}
    for page, text in texts.items():
        filled = _PLACE.sub(lambda at: f"{at[1]}{tables[at[2]].result()}\n{at[3]}", text)
        page.write_text(filled, encoding="utf-8")
