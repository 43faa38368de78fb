"""The three systems of Çelik (2003) under every sampling and method, beside the known answers."""

import simvrt as sv

RUNS, SEED = 48, 1

STOCK = sv.models.exact("inventory")["on_hand"]
SYSTEMS = [
    # Title, model, output, known answer, until, warm-up, and the source to stratify on.
    ("M/M/1 at load 0.9", sv.models.mm1, "time_in_system", 1.0, 1200, 200, "service"),
    # The line has no formula: its answer comes from 200 million parts.
    ("Serial line", sv.models.serial_line, "throughput", 0.95579, 2300, 300, "service3"),
    ("(s, S) inventory", sv.models.inventory, "on_hand", STOCK, 8800, 800, "demand"),
]


def main():
    for title, model, output, known, until, warmup, variate in SYSTEMS:
        print(f"\n{title}: {output}, {RUNS} runs each, seed {SEED}\n")
        print(
            f"{'sampling':19}{'method':12}{'95% interval':22}{'known':10}{'covers':8}variance ratio"
        )
        for sampling in sv.Independent(), sv.Antithetic(), sv.LatinHypercube(3):
            results = sv.run(
                model, replications=RUNS, until=until, warmup=warmup, seed=SEED, sampling=sampling
            )
            estimates = [results.estimate(output, "plain"), results.estimate(output, "cv")]
            if sampling.group_size == 1:
                estimates.append(results.estimate(output, "ps", variate=variate))
            for each in *estimates, results.estimate(output, "martingale"):
                covers = "yes" if each.covers(known) else "no"
                print(
                    f"{sampling!r:19}{each.method:12}{' ± '.join(each.rounded()):22}{known:<10.6g}"
                    f"{covers:8}{each.variance_ratio:14,.1f}"
                )
    print("\nA variance ratio of 10 means a tenth of the runs. One interval in 20 should miss.")


if __name__ == "__main__":
    main()
