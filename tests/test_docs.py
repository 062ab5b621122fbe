"""The examples in the README, the manual and the docstrings run, and the links lead somewhere."""

import doctest
import importlib
import pkgutil
import re
import shlex
from pathlib import Path

import jax
import pytest
from command_line import exit_status

import jaxswarm

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^jaxswarm (.*)", re.MULTILINE)


@pytest.fixture
def as_a_user(tmp_path, monkeypatch):
    """A fresh folder with the examples in it, and JAX's own settings, restored afterwards."""
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    with jax.numpy_rank_promotion("allow"):
        yield
    jax.config.update("jax_enable_x64", False)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=lambda p: p.name
)
def test_a_pages_examples_run(page, as_a_user):
    text, namespace = page.read_text("utf-8"), {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        source = "\n" * text.count("\n", 0, block.start(1)) + block[1]
        exec(compile(source, str(page), "exec"), namespace)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if COMMAND.search(p.read_text("utf-8"))], ids=lambda p: p.name
)
def test_a_pages_commands_run(page, as_a_user, optimized):
    for block in re.findall(r"^```sh\n(.*?)^```", page.read_text("utf-8"), re.M | re.S):
        for command in COMMAND.findall(block):
            assert exit_status(*shlex.split(command, comments=True)) == 0, command


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    text = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w\- ]", "", h.lower()).replace(" ", "-") for h in headings
            ]


def test_docstring_examples_run(as_a_user):
    found = pkgutil.walk_packages(jaxswarm.__path__, "jaxswarm.")
    outcomes = [doctest.testmod(importlib.import_module(module.name)) for module in found]
    assert sum(o.attempted for o in outcomes) > 10 and not sum(o.failed for o in outcomes)


def test_the_api_page_lists_every_public_name():
    js, page = jaxswarm, (ROOT / "docs/api.md").read_text("utf-8")
    packages = [js, js.jobs, js.mechanics, js.methods, js.problems, js.study, js.study.plots]
    packages += [getattr(js.mechanics, name) for name in js.mechanics.__all__]
    assert not [name for package in packages for name in package.__all__ if f"`{name}`" not in page]
