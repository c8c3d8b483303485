"""Write the tables of ``keys.rst`` from the declarations of the keys. Run it after changing one."""

import re
from pathlib import Path

from ehnet.scenario.change_keys import CHANGE_KEYS
from ehnet.scenario.keys import KEYS

PAGE = Path(__file__).with_name("keys.rst")
ALL = KEYS | {f"changes.{name}": key for name, key in CHANGE_KEYS.items()}
EXTENDS = "   ``extends`` | | A built-in scenario or a file to start from.\n"


def rows(section):
    text = ""
    for dotted, key in ALL.items():
        prefix, _, name = dotted.rpartition(".")
        if prefix == section:
            plain = "" if key.default is None else f"{key.default:g}" if isinstance(key.default, float) else key.default
            is_example = prefix == "changes" and key.default is None
            default = plain if key.shown is None or is_example else key.shown
            text += f"   ``{name}`` | {default} | {key.meaning}\n".replace("|  |", "| |")
    return text if section else text + EXTENDS


def updated(page):
    def table(match):
        headings = re.findall(r"(?m)^(\w+)\n-+$", page[: match.start()])
        return match[1] + rows(headings[-1] if headings else "")

    return re.sub(r"(   Key \| Default \| Meaning\n)(?:   .*\n)*", table, page)


if __name__ == "__main__":
    PAGE.write_text(updated(PAGE.read_text("utf-8")), "utf-8")
