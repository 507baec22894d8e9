"""Every example in the README, the manual, the docstrings and examples/ runs."""

import csv
import re
import shlex
import sys
import tomllib
from collections import Counter

import promises
import pytest
from support import ROOT

import pyhydro as ph
from pyhydro import _core
from pyhydro.common import limits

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


def test_the_manual_lists_every_limit():
    rows = (ROOT / "docs" / "reference" / "limits.md").read_text(encoding="utf-8")
    listed = Counter(re.findall(r"\| ([\d,]+(?: MB)?) \|", rows))
    stated = Counter(
        f"{value // limits.MB} MB" if name.endswith("BYTES") else f"{value:,}"
        for name, value in vars(limits).items()
        if name.isupper() and name != "MB"
    )
    stated.update([f"{_core.MAX_NODES:,}", f"{csv.field_size_limit():,}"])
    assert stated <= listed


def test_the_help_groups_its_flags_and_loses_none(command):
    for name, flags in promises.flags().items():
        text = command(name, "--help")[1]
        assert [flag for flag in flags if not re.search(rf"{flag}\b(?!-)", text)] == []
        blocks = text.split("\n\n")
        assert max(len(re.findall(r"(?m)^  --", block)) for block in blocks) < 30
    assert "Most sheets need only these:\n  --radius" in command("fit", "--help")[1]


def test_every_library_that_is_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    wanted = [*project["dependencies"], *project["optional-dependencies"]["app"]]
    declared = {re.split("[><=]", own)[0].replace("-", "_") for own in wanted}
    imported = {
        name
        for path in ROOT.glob("src/pyhydro/**/*.py")
        for name in re.findall(
            r"(?m)^ *(?:from|import) (\w+)[\w.]*(?: import | as |$)", path.read_text("utf-8")
        )
    }
    assert imported - declared - sys.stdlib_module_names == {"pyhydro", "rosetta"}
    assert "rosetta_soil" in declared


def test_every_warning_is_explained():
    source, manual = (
        "".join(path.read_text(encoding="utf-8") for path in paths)
        for paths in (ROOT.glob("src/pyhydro/**/*.py"), PAGES)
    )
    codes = set(re.findall(r'(?:FitWarning|\.warn)\(\s*"([a-z-]+)"', source))
    assert len(codes) > 30
    assert [code for code in codes if f"`{code}`" not in manual] == []


def test_the_checks_run_the_test_command_of_the_readme():
    (line,) = (text.strip() for text in blocks(ROOT / "README.md", "sh") if "pytest" in text)
    assert f"({line})" in (ROOT / ".ci" / "run").read_text(encoding="utf-8").splitlines()
