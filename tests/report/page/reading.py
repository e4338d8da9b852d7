"""A page's words and tables, read without a browser."""

import html
import json
import re
from pathlib import Path


class Page:
    def __init__(self, path):
        self.source = Path(path).read_text(encoding="utf-8")

    def part(self, section=None):
        if section is None:
            return self.source.partition("<body>")[2]
        return re.search(f'<section id="{section}">(.*?)</section>', self.source, re.DOTALL)[1]

    def text(self, section=None):
        words = re.sub(r"<(script|svg).*?</\1>|<[^>]*>", " ", self.part(section), flags=re.DOTALL)
        return html.unescape(" ".join(words.split()))

    def table(self, section):
        """The cells of each column, by its name."""
        data = json.loads(re.search('json">(.*?)</script>', self.part(section))[1])
        return {
            one["name"]: [one["texts"][code] if code >= 0 else "" for code in one["codes"]]
            for one in reversed(data["columns"])
        }

    def recommended(self):
        """The text of each slot."""
        row = "<tr><th>(.*?)</th><td.*?</td><td.*?>(.*?)</td></tr>"
        found = re.findall(row, self.part("recommended"))
        return {html.unescape(slot): html.unescape(text) for slot, text in found}
