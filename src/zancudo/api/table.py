"""The DataFrame that a study gives."""

from __future__ import annotations

import pandas as pd

from zancudo.report.display import findings_html


class Table(pd.DataFrame):
    """A notebook shows its findings above it. What is computed from it is a plain DataFrame."""

    def _repr_html_(self) -> str:
        return findings_html(self.attrs.get("findings", ()), self)
