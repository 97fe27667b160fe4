"""The figure of one continuation."""

from matplotlib.figure import Figure

from Libraries.maxent.spectrum import Spectrum


def draw(spectrum: Spectrum) -> Figure:
    data, omega, values = spectrum.data, spectrum.omega, spectrum.values
    figure = Figure(figsize=(10, 4.2), layout="constrained")
    axes = figure.subplot_mosaic([["spectrum", "fit"], ["spectrum", "residuals"]], height_ratios=[2, 1])
    figure.suptitle(f"Channel {data.channel}: χ² = {spectrum.chi2:.4g} for {len(data.times)} points")

    axes["spectrum"].plot(omega, values, linewidth=1)
    if spectrum.errors is not None:
        axes["spectrum"].fill_between(omega, values - spectrum.errors, values + spectrum.errors, alpha=0.3, linewidth=0)
    axes["spectrum"].set(xlabel="ω", ylabel=data._channel.symbol, xlim=(omega[0], omega[-1]), ylim=(0, None))

    axes["fit"].errorbar(data.times, data.values, data.errors, fmt=".", label="data")
    axes["fit"].plot(data.times, spectrum.fit, linewidth=1, label="fit")
    axes["fit"].set(yscale="log", ylabel="g")
    axes["fit"].legend()

    axes["residuals"].sharex(axes["fit"])
    axes["residuals"].axhspan(-1, 1, color="0.9")
    axes["residuals"].plot(data.times, (data.values - spectrum.fit) / data.errors, ".")
    axes["residuals"].set(xlabel="Ω" if data.channel == "Matsubara" else "τ", ylabel="(g − fit) / error")
    return figure
