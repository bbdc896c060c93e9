"""Models that can follow their paper's errors."""

from __future__ import annotations

from typing import Literal, get_args

from ..core.model import Model
from ..core.parameters import setting
from ..numerics.checks import require_known

Form = Literal["corrected", "published"]


class Corrigible(Model):
    """A model whose paper has errors. `form` is "corrected", or "published" as it was printed."""

    form: Form = setting(
        "corrected",
        doc="whether the paper's errors are corrected, or followed as printed",
        allowed='"corrected" or "published"',
    )

    def __check_init__(self) -> None:
        require_known([self.form], get_args(Form), "there is no form")
