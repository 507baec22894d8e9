"""Every example in the README, the manual, the docstrings and examples/ runs."""

import re
import shlex

import pytest
from support import ROOT

import pyhydro as ph

PAGES = [
    *sorted(ROOT.glob("*.md")),
    ROOT / "examples" / "README.md",
    *sorted(ROOT.glob("docs/**/*.md")),
]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    names = {}
    exec("\n".join(blocks(page, "python")), names)
    assert names["ph"] is ph


@pytest.mark.parametrize("text", [b for p in PAGES for b in blocks(p, "toml")], ids=lambda _: "")
def test_project_examples(text, tmp_path):
    (tmp_path / "example.toml").write_text(text, encoding="utf-8")
    result = ph.load(tmp_path / "example.toml").fit()
    assert result.converged
    assert result.r2 > 0.99


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*/*.toml")), ids=lambda p: p.name)
def test_shipped_projects(path):
    assert ph.load(path).simulate().mass_balance_error < 1e-6


def test_the_tutorial(command, monkeypatch):
    for line in "".join(blocks(ROOT / "docs" / "tutorial.md", "sh")).splitlines():
        program, *arguments = shlex.split(line)
        if program == "cd":
            monkeypatch.chdir(*arguments)
        else:
            assert command(*arguments)[0] == 0, line


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)[^)]*\)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_has_every_public_name():
    page = (ROOT / "docs" / "reference" / "api.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"::: pyhydro\.(\w+)", page)) == sorted(ph.__all__)


def test_the_citation_and_the_release_notes_are_of_this_version():
    assert f"version: {ph.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    notes = (ROOT / "docs" / "reference" / "release-notes.md").read_text(encoding="utf-8")
    assert f"## Version {ph.__version__}\n" in notes


def test_every_warning_is_explained():
    source, manual = (
        "".join(path.read_text(encoding="utf-8") for path in paths)
        for paths in (ROOT.glob("src/pyhydro/**/*.py"), PAGES)
    )
    codes = set(re.findall(r'FitWarning\(\s*"([a-z-]+)"', source))
    assert len(codes) > 30
    assert [code for code in codes if f"`{code}`" not in manual] == []


def test_the_checks_run_the_test_command_of_the_readme():
    (line,) = (text.strip() for text in blocks(ROOT / "README.md", "sh") if "pytest" in text)
    assert f"({line})" in (ROOT / ".ci" / "run").read_text(encoding="utf-8").splitlines()
