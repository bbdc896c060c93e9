"""The figure that every `plot()` returns."""

from matplotlib.figure import Figure

from .style import png


class Plot(Figure):
    """A Matplotlib figure that shows once in a notebook, and that pyplot does not keep alive."""

    def show(self, warn: bool = True) -> None:
        """Open it in a window, as `pyplot.show` would."""
        from matplotlib import pyplot  # chooses a backend, which saving a file does not need

        if self.canvas.manager is None:
            window = pyplot.figure(figsize=tuple(self.get_size_inches()))
            self.set_canvas(window.canvas)
            window.canvas.figure = self
        pyplot.show()

    def _repr_png_(self) -> bytes:
        return png(self)
