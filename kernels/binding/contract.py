"""Write the C++ that tells the extension a family's argument names and constants.

CMake runs `contract.py COMPILER FAMILY.cpp OUT.cpp`. The names are read from the preprocessed
headers, so they are written once, where the kernel is. The compiler works out the values.
"""

import re
import subprocess
import sys
from pathlib import Path

_HEADER = re.compile(r'^#include "(\.\./[\w/]+\.hpp)"', re.MULTILINE)
_KERNEL = re.compile(r"\bSG_(?!KERNELS)[A-Z_]+\((\w+)")
_FILE_MARK = re.compile(r'^# \d+ "(.*)".*\n', re.MULTILINE)
# Only what starts in the first column is at namespace level.
_CONSTANTS = re.compile(r"^(?:inline )?constexpr [\w ]+? ([A-Z]\w* =[^;]*);", re.MULTILINE)
_ENUM = re.compile(r"^enum (?:class )?(\w+)[\w :]*\{(.*?)\}", re.MULTILINE | re.DOTALL)
_DECLARED = re.compile(r"(?:^|,)\s*([A-Z]\w*) =(?!=)")


def preprocessed(compiler: str, includes: str) -> dict[str, str]:
    """The text of each header, by its path, with macros expanded and comments gone."""
    command = [compiler, "-E", "-std=c++17", "-DSG_ISA=any", "-x", "c++", "-"]
    text = subprocess.run(command, input=includes, stdout=subprocess.PIPE, text=True, check=True)
    pieces = _FILE_MARK.split(text.stdout)
    headers: dict[str, str] = {}
    for path, piece in zip(pieces[1::2], pieces[2::2], strict=True):
        if path.endswith(".hpp"):
            headers[path] = headers.get(path, "") + piece
    return headers


def argument_names(kernel: str, source: str) -> list[str]:
    """The names after `item` and `count`."""
    found = re.search(rf"\bvoid\s+{kernel}\s*\((\s*Index\b[^)]*)\)", source)
    if not found:
        sys.exit(f"No header defines `void {kernel}(Index item, Index count, ...)`.")
    return [re.findall(r"\w+", parameter)[-1] for parameter in found[1].split(",")[2:]]


def constant_rows(header: str, text: str) -> list[str]:
    rows = [
        f'constant("{header}", "", "{name}", sg::{name})'
        for declaration in _CONSTANTS.findall(text)
        for name in _DECLARED.findall(declaration)
    ]
    for enum, members in _ENUM.findall(text):
        for name in re.findall(r"(?:^|,)\s*(\w+)", members):
            rows.append(f'constant("{header}", "{enum}", "{name}", int(sg::{enum}::{name}))')
    return rows


def contract(compiler: str, family: Path) -> str:
    listing = re.sub(r"//.*", "", family.read_text())
    paths = [(family.parent / name).resolve() for name in _HEADER.findall(listing)]
    includes = "".join(f'#include "{path}"\n' for path in paths)
    headers = preprocessed(compiler, includes)
    source = "".join(headers.values())
    arguments = [
        f'{{"{kernel}", "{" ".join(argument_names(kernel, source))}"}}'
        for kernel in _KERNEL.findall(listing)
    ]
    constants = [
        row
        for path, text in headers.items()
        if Path(path).stem != "lanes"  # its constants differ between instruction sets
        for row in constant_rows(Path(path).stem, text)
    ]

    def table(kind: str, name: str, rows: list[str]) -> str:
        body = "".join(f"    {row},\n" for row in rows)
        return f"extern const sg::{kind} sg_{family.stem}_{name}[] = {{\n{body}    {{}}}};\n"

    return (
        f'{includes}#include "{Path(__file__).resolve().with_name("table.hpp")}"\n'
        "using sg::constant;\n"
        + table("Arguments", "arguments", arguments)
        + table("Constant", "constants", constants)
    )


if __name__ == "__main__":
    compiler, family, out = sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3])
    text = contract(compiler, family)
    if not out.exists() or out.read_text() != text:
        out.write_text(text)
