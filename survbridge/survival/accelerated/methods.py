"""The methods of a ``survreg`` fit to an accelerated life test."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from survbridge.arguments import strict
from survbridge.life.estimates import LifeEstimates, Limits
from survbridge.survival.accelerated import acceleration
from survbridge.survival.accelerated.equal_shapes import EqualShapes, equal_shapes
from survbridge.survival.accelerated.life_stress_plot import draw_life_stress
from survbridge.survival.aft.life import RegressionLife

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class AcceleratedMethods:
    """The activation energy, acceleration factors, the life–stress plot and equal shapes."""

    def _life(self) -> RegressionLife:
        raise NotImplementedError

    @strict
    def activation_energy(
        self, *, level: float = 0.95, side: str = "two-sided", method: str | None = None
    ) -> LifeEstimates:
        """Return the activation energy in eV: the coefficient of ``arrhenius()`` or ``eyring()``.

        Parameters
        ----------
        level, side, method
            As for ``b_life``.

        Returns
        -------
        LifeEstimates
            A result whose ``to_frame()`` has ``term``, ``estimate``, ``lower`` and ``upper``.

        References
        ----------
        Meeker and Escobar (1998), Statistical Methods for Reliability Data, chapters 18 and 19.

        Examples
        --------
        >>> import survbridge as sb
        >>> fit = sb.survreg("Surv(time, status) ~ arrhenius(temp)", sb.datasets.imotor())
        >>> fit.activation_energy().estimate.round(3)
        array([0.838])
        """
        model = self._life()
        keys, found = acceleration.activation_energies(model)
        return Limits.of(model, level, side, method).table("Activation energy in eV", keys, found)

    @strict
    def acceleration_factor(
        self,
        use: Any,
        test: Any = None,
        *,
        level: float = 0.95,
        side: str = "two-sided",
        method: str | None = None,
    ) -> LifeEstimates:
        """Return the life at ``use`` over the life at ``test``, which is the same for every B-life.

        Parameters
        ----------
        use, test : DataFrame, dict or array-like
            Tables of the stresses, or plain numbers if there is just one stress. Their rows are
            paired, unless either has only one. By default ``test`` is each tested setting.
        level, side, method
            As for ``b_life``.

        Returns
        -------
        LifeEstimates
            A result whose ``to_frame()`` has the stresses, as ``use_temp`` and ``test_temp``, then
            ``estimate``, ``lower`` and ``upper``.

        Examples
        --------
        >>> import survbridge as sb
        >>> fit = sb.survreg("Surv(time, status) ~ arrhenius(temp)", sb.datasets.imotor())
        >>> fit.acceleration_factor(use={"temp": 130}, test={"temp": 190}).estimate.round(2)
        array([22.75])
        """
        limits = Limits.of(model := self._life(), level, side, method)
        return limits.table("Acceleration factor", *acceleration.factors(model, use, test))

    @strict
    def equal_shapes_test(self) -> EqualShapes:
        """Test by the likelihood ratio that every tested setting of the stresses has one shape.

        Each setting has a free life under both hypotheses, so a wrong law does not bias the test.
        A setting with too few failures for a shape of its own is left out, and named.

        Returns
        -------
        EqualShapes
            A result with ``chisq``, ``df``, ``p_value``, ``common_shape``, and ``levels``, a table
            of each setting's own shape with 95% Wald limits.

        References
        ----------
        Nelson (1990), Accelerated Testing, chapter 9.

        Examples
        --------
        >>> import survbridge as sb
        >>> fit = sb.survreg("Surv(time, status) ~ arrhenius(temp)", sb.datasets.imotor())
        >>> test = fit.equal_shapes_test()
        >>> test.df, round(test.p_value, 3)
        (2, 0.028)
        """
        return equal_shapes(self._life())

    @strict
    def life_stress_plot(
        self,
        newdata: Any = None,
        stress: str | None = None,
        percent: Any = None,
        *,
        ax: Axes | None = None,
        band: bool | None = None,
        level: float = 0.95,
        method: str | None = None,
        main: str | None = None,
        xlab: str | None = None,
        ylab: str | None = None,
        xlim: Any = None,
        ylim: Any = None,
        col: Any = None,
    ) -> Axes:
        """Draw the times and the fitted B-lives against a stress, on the scale of its law.

        Parameters
        ----------
        newdata : DataFrame or dict
            The use conditions, as for ``acceleration_factor``. The lines run on to them.
        stress : str
            The column for the horizontal axis; by default that of the first law. Each setting of
            the other covariates has its own colour and lines.
        percent : float or array-like
            The B-lives to draw; by default 10, 50 and 90, or 50 if there are several settings.
        ax : Axes
            The axes to draw on; by default those of a new figure.
        band : bool
            Whether to shade the limits of the first B-life; by default, if there is one setting.
        level, method
            As for ``b_life``.
        main, xlab, ylab : str
            The title, and the labels of the axes.
        xlim, ylim : pair of float
            The ranges of the axes.
        col
            The colour of each setting.

        Returns
        -------
        Axes
            The axes, whose coordinates are the stress in the data's own unit, and time.

        Examples
        --------
        >>> import survbridge as sb
        >>> fit = sb.survreg("Surv(time, status) ~ arrhenius(temp)", sb.datasets.imotor())
        >>> fit.life_stress_plot({"temp": 130}).get_xlabel()
        'temp (°C, on the Arrhenius scale)'
        """
        labels = {"main": main, "xlab": xlab, "ylab": ylab, "xlim": xlim, "ylim": ylim}
        return draw_life_stress(
            self._life(), newdata, stress, percent, ax, band, level, method, col, **labels
        )
