"""The manual says what the code does."""

import re
from pathlib import Path

import pytest

from rife_ros.config.reference import reference_page
from rife_ros.config.schema import SECTIONS, schema

CHECKOUT = Path(__file__).parents[1]
PAGES = [CHECKOUT / "README.md", *sorted((CHECKOUT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def text_of(page):
    return page.read_text(encoding="utf-8")


def test_the_parameter_page_is_generated_from_the_schema():
    assert text_of(CHECKOUT / "docs/parameters.md") == reference_page(), (
        "run: python -m rife_ros.config.reference > docs/parameters.md"
    )


@each_page
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(path), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@each_page
def test_named_parameters_exist(page):
    named = re.findall(rf"`((?:{'|'.join(SECTIONS)})\.\w+)[`:= ]", text_of(page))
    files = (".py", ".md", ".yaml", ".log")
    assert {key for key in named if not key.endswith(files)} <= set(schema())


def test_the_python_examples_run():
    examples = re.findall(r"```python\n(.*?)```", text_of(CHECKOUT / "docs/api.md"), re.DOTALL)
    names = {}
    for example in examples:
        exec(example, names)
    assert names["snr_db"].min() > 15
    assert names["command"].pattern.phase_rad.shape == (100,)
