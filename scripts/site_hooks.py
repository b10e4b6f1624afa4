"""MkDocs hooks: what the manual's site adds to the pages in docs/."""

import html
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.structure.files import File

import zancudo
from zancudo.messages import PACKAGE, catalogue_files, languages, read_catalogue, templates

ROOT = Path(__file__).parents[1]
# The files at the top of the repository, and their names in the site.
OUTSIDE = {
    "README.md": "index.md",
    "CONTRIBUTING.md": "contributing.md",
    "LICENSE": "LICENSE.txt",
    "CITATION.cff": "CITATION.cff",
}
LINK = re.compile(r'(\]\(|src=")([^)"\s#]+)')
NOT_MESSAGES = {"command", "format", "help", "item", "text"}


def on_config(config):
    """Make the menu from the README's table of pages."""
    config.nav = [{"Home": "index.md"}]
    table = (ROOT / "README.md").read_text("utf-8").partition("\n## Manual\n")[2]
    for group, links in re.findall(r"(?m)^\| *(?:\*\*(.+?)\*\*)? *\|(.+?)\|", table):
        if group:
            config.nav.append({group: (pages := [])})
        for title, target in re.findall(r"\[(.+?)\]\((.+?)\)", links):
            pages.append({title: in_site(target)})


def on_files(files, config):
    for name, address in OUTSIDE.items():
        files.append(File.generated(config, address, content=(ROOT / name).read_text("utf-8")))


def on_page_markdown(markdown, **_):
    markdown = LINK.sub(lambda link: link[1] + in_site(link[2]), markdown)
    markdown = re.sub(r"(?m)^\$\$(.+)\$\$$", lambda formula: typeset(formula[1]), markdown)
    for marker, write in (("<!-- reference -->", reference), ("<!-- messages -->", messages)):
        if marker in markdown:
            markdown = markdown.replace(marker, "\n".join(write()))
    return markdown


def in_site(target):
    return OUTSIDE.get(target.removeprefix("../"), target.removeprefix("docs/"))


def typeset(latex):
    """As MathML, which needs no script and no network."""
    mathml = convert(latex.replace(r"\thinspace", r"\,"))
    mathml = mathml.replace('display="inline"', 'displaystyle="true"')
    return f'<div style="overflow: auto hidden; margin: 0.7em 0">{mathml}</div>'


def reference():
    """Every name that the package exports."""
    groups = {"Functions": [], "Models and scenarios": [], "Results": [], "Errors": []}
    for name in (name for name in zancudo.__all__ if not name.startswith("_")):
        exported = getattr(zancudo, name)
        if not isinstance(exported, type):
            group = "Functions"
        elif issubclass(exported, BaseException):
            group = "Errors"
        else:
            group = "Models and scenarios" if name in ("Model", "Scenario") else "Results"
        groups[group].append(name)
    for title, names in groups.items():
        yield f"## {title}\n"
        yield from (f"::: zancudo.{name}\n" for name in names)


def messages():
    """Every template outside the reports, by topic, in each language."""
    topics = {
        topic
        for path in catalogue_files("en")
        if path.relative_to(PACKAGE).parts[0] != "report"
        for topic in read_catalogue(path)
    }
    for topic in sorted(topics - NOT_MESSAGES):
        yield f"\n## {topic}\n\n<dl>"
        for key in templates("en", topic):
            yield f'<dt id="{topic}.{key}"><code>{topic}.{key}</code></dt>'
            for language in languages():
                text = html.escape(usual_form(templates(language, topic)[key]))
                yield f'<dd lang="{language}" style="margin-block: 0.2em">{text}</dd>'
        yield "</dl>"


def usual_form(template):
    while isinstance(template, dict):
        template = template.get("cli") or template.get("other", "")
    return re.sub(r"(\{\w+)[!:][^}]*", r"\1", str(template)).replace("\n", " ")
