"""For MkDocs: equations become MathML, and the files that the pages link to join the site.

So the pages read the same in the repository, and the site needs no script from elsewhere.
"""

from __future__ import annotations

import html
import re
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.structure.files import File, Files

_ROOT = Path(__file__).parents[2]
_LEAVING = re.compile(r"\]\((?:\.\./)+((?:examples|src)/[^)#]+)")
_EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_files(files: Files, config: Any) -> Files:
    pages = (page.content_string for page in files.documentation_pages())
    for name in sorted({name for text in pages for name in _LEAVING.findall(text)}):
        files.append(File.generated(config, name, abs_src_path=str(_ROOT / name)))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    up = "../" * page.file.src_uri.count("/")
    return _LEAVING.sub(rf"]({up}\1", markdown).replace("](../docs/", "](../")


def on_page_content(content: str, **_: Any) -> str:
    def mathml(match: re.Match[str]) -> str:
        return convert(html.unescape(match[2]), display="block" if match[1] == "div" else "inline")

    return _EQUATION.sub(mathml, content)
