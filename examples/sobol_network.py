"""Sobol points on a stochastic activity network, against the other samplings."""

import simvrt as sv


def main():
    activities = sv.run(sv.models.activity_network, replications=1).draws().columns
    samplings = sv.Independent(), sv.LatinHypercube(128), sv.Sobol(128, activities, draws=1)
    for sampling in samplings:
        results = sv.run(sv.models.activity_network, replications=2560, seed=1, sampling=sampling)
        print(type(sampling).__name__)
        for output in results.outputs:
            print(f"  {output:10}{results.estimate(output, 'plain')}")


if __name__ == "__main__":
    main()
