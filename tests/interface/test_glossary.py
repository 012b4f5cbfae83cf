from collections import Counter
from pathlib import Path

from components.catalogue import by_route
from components.glossary import manual_page, marked_terms


def test_the_manuals_glossary_is_made_from_the_one_that_the_pages_use():
    written = (Path(__file__).parents[2] / "docs" / "glossary.md").read_text("utf-8")
    assert written == manual_page(), "Run python -m components.glossary"


def test_a_spelling_has_one_meaning_everywhere_and_at_most_one_more_on_a_page():
    terms = marked_terms()
    assert all(any(route.startswith(start) for route in by_route()) for term in terms for start in term.on or ())
    local = ([term for term in terms if route.startswith(tuple(term.on or ()))] for route in by_route())
    for group in ([term for term in terms if term.on is None], *local):
        spellings = Counter(words.lower() for term in group for words in (term.name, *term.also))
        assert [words for words, count in spellings.items() if count > 1] == []
