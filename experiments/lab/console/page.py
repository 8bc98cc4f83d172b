"""The console's one page, with a policy that lets nothing else load or run."""

import base64
import hashlib
from importlib.resources import files

# Separate scripts, so that an error in drawing cannot take STOP with it.
_SCRIPTS = ("controls.js", "charts.js", "panels.js", "live.js")


def build_page() -> tuple[str, dict[str, str]]:
    """The HTML, and the headers of every response."""
    style, scripts = _read("style.css"), [_read(name) for name in _SCRIPTS]
    html = _read("page.html").replace("<!-- style -->", f"<style>{style}</style>")
    html = html.replace("<!-- scripts -->", "".join(f"<script>{s}</script>" for s in scripts))
    policy = (
        "default-src 'none'",
        f"script-src {' '.join(map(_digest, scripts))}",
        f"style-src {_digest(style)}",
        "connect-src 'self'",
        "img-src data:",
        "base-uri 'none'",
        "form-action 'none'",
        "frame-ancestors 'none'",
        "require-trusted-types-for 'script'",
    )
    return html, {
        "Content-Security-Policy": "; ".join(policy),
        "Cache-Control": "no-store",
        "Cross-Origin-Resource-Policy": "same-origin",
        "Referrer-Policy": "same-origin",
        "X-Content-Type-Options": "nosniff",
    }


def _read(name: str) -> str:
    return (files("experiments.lab.console") / "static" / name).read_text(encoding="utf-8")


def _digest(source: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"
