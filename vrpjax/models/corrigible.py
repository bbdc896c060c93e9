"""Models that can follow their paper's errors."""

from typing import Literal, get_args

import equinox as eqx

from ..core.model import Model
from ..numerics.checks import require_known

Form = Literal["corrected", "published"]


class Corrigible(Model):
    """A model whose paper has errors. `form` is "corrected", or "published" as it was printed."""

    form: Form = eqx.field(default="corrected", static=True, kw_only=True)

    def __check_init__(self) -> None:
        require_known([self.form], get_args(Form), "there is no form")
