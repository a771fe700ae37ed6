"""(a) How far the tip's ancestor lags behind the straight line from the origin to the tip. (b) The
mean of ln n, where n counts the particles within Δx of the tip, with lines through the exact
values. Bands and bars are one standard error.
"""

# The text above is the figure's caption. To work on the figure in a notebook, call
# draw(brwtip.load_study("mine")).

import matplotlib.pyplot as plt


def draw(study):
    figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3.4), layout="constrained")
    for number, (name, ensemble) in enumerate(study.ensembles.items()):
        colour = f"C{number}"

        # `measured` has a row for each element of each array that measurement.py returns.
        measured = ensemble.measured()
        time = measured.loc["time", "mean"]
        lag, error = measured.loc["lag", "mean"], measured.loc["lag", "mean_error"]
        left.plot(time, lag, color=colour, label=name)
        left.fill_between(time, lag - error, lag + error, color=colour, alpha=0.3, linewidth=0)

        # `summary` has a row for each window, and so have the study's exact values.
        counts, exact = ensemble.summary(), study.exact[name]
        right.errorbar(
            counts.index, counts["mean_ln_n"], counts["mean_ln_n_error"], fmt="o", color=colour
        )
        right.plot(exact["delta_x"], exact["mean_ln_n"], color=colour)

    left.set(xlabel="time $t$", ylabel="mean lag")
    left.set_title("(a)", loc="left")
    left.legend()
    right.set(xlabel=r"$\Delta x$", ylabel=r"$\langle \ln n \rangle$")
    right.set_title("(b)", loc="left")
    return figure
