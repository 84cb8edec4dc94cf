"""Summaries that read alike in a terminal and in Jupyter."""

import html


class Tabulated:
    def _rows(self) -> dict[str, str]:
        raise NotImplementedError

    def __str__(self) -> str:
        rows = self._rows()
        width = max(map(len, rows)) + 2
        return "\n".join(f"{name + ':':<{width}}{text}" for name, text in rows.items())

    def _repr_html_(self) -> str:
        style = 'style="text-align: left; overflow-wrap: anywhere"'
        rows = (
            f"<tr><th {style}>{html.escape(name)}</th><td {style}>{html.escape(text)}</td></tr>"
            for name, text in self._rows().items()
        )
        # The classes keep MathJax away from a name with dollar signs.
        return f'<table class="tex2jax_ignore mathjax_ignore">{"".join(rows)}</table>'
