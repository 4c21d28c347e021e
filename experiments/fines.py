"""Find which fine is best for the lot and for the owners, if owners learn from fines.

python experiments/fines.py [--runs N] [--out DIR]
"""

from parkwatt.experiments.cli import run_script
from parkwatt.experiments.cli.console import show_table
from parkwatt.experiments.cli.options import Out, Replications, Seed, Workers
from parkwatt.experiments.papers.alinejad.fines import MEASURES, best_fines, draw, fine_study, means
from parkwatt.experiments.plots.export import png_figure, write_csv


def main(
    runs: Replications = 20,
    seed: Seed = 0,
    workers: Workers = None,
    out: Out = None,
) -> None:
    """Print each measure by fine and way of learning. --out saves fines.csv and fines.png."""
    found = fine_study(runs=runs, seed=seed, workers=workers)
    table = means(found)
    header = ["fines", *table["learning"].unique()]
    for key, title in MEASURES.items():
        rows = [
            [f"{factor:g}×", *(f"{x.mean:.2f} ± {x.ci95:.2f}" for x in group.itertuples())]
            for factor, group in table[table["measure"] == key].groupby("factor")
        ]
        show_table(
            title + (" ($ per trip)" if key.startswith(("lot", "owners")) else ""), header, rows
        )
    best = best_fines(found).reset_index().to_numpy().tolist()
    show_table("The best fines tried", ["", "for the lot", "without fines", "for owners"], best)
    if out:
        out.mkdir(parents=True, exist_ok=True)
        write_csv(table, out / "fines.csv")
        with png_figure(out / "fines.png", (9, 6.5), dpi=100) as figure:
            draw(figure, table)


if __name__ == "__main__":
    run_script(main)
