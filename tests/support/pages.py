"""A report's page, as a parser reads it."""

from collections import defaultdict
from html.parser import HTMLParser


class ParsedPage(HTMLParser):
    """`tags` are (name, attributes). `text` and `figures` are by section, in the page's order."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self.figures = [], defaultdict(str), defaultdict(list)
        self._section = ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        self.tags.append((tag, attrs))
        if tag == "section":
            self._section = attrs["id"]
        if tag == "img":
            self.figures[self._section].append(attrs["alt"])

    def handle_data(self, data):
        if words := data.split():
            self.text[self._section] += " ".join(words) + " "

    def values(self, attribute):
        return [attrs[attribute] for _, attrs in self.tags if attribute in attrs]
