"""Reads a YAML file as plain data, however an editor saved it."""

import codecs
import re
from pathlib import Path
from typing import Any

import yaml

MAX_BYTES = 1_000_000
UNKNOWN = "???"  # as in Hydra: a value that the user has yet to give
_UTF16_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_UNDECODED = "\N{REPLACEMENT CHARACTER}"
_NO_BREAK = "\N{NO-BREAK SPACE}"
# Text copied from a web page has these in its indentation and round a key's colon.
_PASTED_SPACES = re.compile(
    rf"^[ {_NO_BREAK}]*(?:[\w.]+[ {_NO_BREAK}]*:[ {_NO_BREAK}]*)?", re.MULTILINE
)
_PLAIN = re.compile(r"true|false|[-+]?(0|[1-9]\d*)?(\.\d*)?(e[-+]\d+)?", re.IGNORECASE)
# A path as Explorer's "Copy as path" gives it. YAML would read the \n of "C:\new" as a line break.
# One that was escaped for YAML starts "C:\\ or "\\\\, and has no lone backslash after that.
_QUOTED_WINDOWS_PATH = re.compile(r'"((?:[A-Za-z]:|\.\.?|\\)\\(?:[^\\"\n]+\\?)++)"')


class ConfigError(ValueError):
    """A setting or settings file is wrong. The message names the key, the cause and the remedy."""


class _StrictLoader(yaml.SafeLoader):
    """Refuses a repeated key, which would silently win, and aliases, which can expand hugely."""

    def compose_node(self, parent: Any, index: Any) -> Any:
        if self.check_event(yaml.AliasEvent):
            raise yaml.YAMLError(f"line {self.line + 1} uses an alias (*name); write the value out")
        return super().compose_node(parent, index)

    def scan_flow_scalar(self, style: Any) -> Any:
        if not (path := _QUOTED_WINDOWS_PATH.match(self.buffer, self.pointer)):
            return super().scan_flow_scalar(style)
        start = self.get_mark()
        self.forward(len(path[0]))
        return yaml.ScalarToken(path[1], False, start, start, style)

    def resolve(self, kind: Any, value: Any, implicit: Any) -> Any:
        """YAML 1.1 reads 070 as 56, 1:30 as 90 and `no` as false. We leave those to the schema."""
        tag: str = super().resolve(kind, value, implicit)  # type: ignore[no-untyped-call]
        guessed = tag.rpartition(":")[2] in ("bool", "int", "float", "timestamp")
        return "tag:yaml.org,2002:str" if guessed and not _PLAIN.fullmatch(value) else tag

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                raise yaml.YAMLError(f"line {key.start_mark.line + 1} repeats the key {key.value}")
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


def read_yaml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ConfigError(f"{path}: {error.strerror}. Check the path.") from None
    if len(data) > MAX_BYTES:
        raise ConfigError(f"{path}: over {MAX_BYTES:,} bytes, so not a settings file.")
    text, undecoded_line = _decode(data)
    text = _PASTED_SPACES.sub(lambda found: found[0].replace(_NO_BREAK, " "), text)
    try:
        values = yaml.load(text, _StrictLoader)
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        if undecoded_line is None:
            raise ConfigError(f"{path}: not valid YAML: {_explain(error, text)}") from None
        values = _UNDECODED
    # Whatever its code page, a comment is harmless. A value could be misread.
    if undecoded_line is not None and _UNDECODED in repr(values):
        raise ConfigError(f"{path}: line {undecoded_line} is not UTF-8. Save the file as UTF-8.")
    if values is not None and not isinstance(values, dict):
        raise ConfigError(f"{path}: expected `key: value` lines.")
    return values or {}


def _decode(data: bytes) -> tuple[str, int | None]:
    """The text, and a line that could not be decoded: outside a comment, if there is one."""
    encoding = "utf-16" if data.startswith(_UTF16_MARKS) else "utf-8-sig"
    try:
        return data.decode(encoding), None
    except UnicodeDecodeError:
        text = data.decode(encoding, "replace")
    lines = list(enumerate(text.splitlines(), start=1))
    bad = [(_UNDECODED not in line.partition("#")[0], n) for n, line in lines if _UNDECODED in line]
    return text, min(bad)[1]


def _explain(error: Exception, text: str) -> str:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        return f"{' '.join(str(error).split())}."
    number, lines = error.problem_mark.line, text.splitlines()
    line = lines[number] if number < len(lines) else ""
    if "\t" in line:
        return f"line {number + 1} has a tab. Use spaces."
    if "escape" in str(error.problem):
        return f"line {number + 1} has a backslash in double quotes. Use single quotes."
    if line.lstrip().startswith("```"):
        return f"line {number + 1} is a code fence. Delete it, and the one that matches it."
    return (
        f"line {number + 1}: {error.problem}. Check the indentation there, leave a space after "
        "each colon, and put quotes round a value that holds any of : # [ ] { } % @."
    )
