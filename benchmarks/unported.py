"""Turns a model of the practitioners' suite back into a plain SimPy script.

It gets one generator of each kind for all its draws, SimPy's own resources, and lists for tallies.
"""

import ast
import inspect

CLASSES = {
    "resource": "Resource",
    "priority_resource": "PriorityResource",
    "store": "Store",
    "container": "Container",
}
TOOLS = """
import math, random, types
import numpy, simpy

shared_rng = numpy.random.default_rng(1)

class Monitor:
    def __init__(self, env, warmup):
        self.env, self.warmup, self.values = env, warmup, []

    def record(self, value, by=None):
        if self.env.now >= self.warmup:
            self.values.append(value)

    add = set = record

class Study:
    def __init__(self, warmup):
        self.env, self.warmup, self.tallies, self.counters = simpy.Environment(), warmup, {}, {}

    def random(self, name):
        return random

    def tally(self, name, **_):
        return self.tallies.setdefault(name, Monitor(self.env, self.warmup))

    def counter(self, name, **_):
        return self.counters.setdefault(name, Monitor(self.env, self.warmup))

    def level(self, name):
        return Monitor(self.env, math.inf)

def lognormal(mean, sd):
    variance = math.log(1 + (sd / mean) ** 2)
    return lambda: random.lognormvariate(math.log(mean) - variance / 2, variance**0.5)

sv = types.SimpleNamespace(
    Exponential=lambda mean: lambda: random.expovariate(1 / mean),
    Bernoulli=lambda p: lambda: random.random() < p,
    Discrete=lambda values, weights: lambda: random.choices(values, weights)[0],
    Lognormal=lognormal,
)

def one_run():
    study = Study(STUDY["warmup"])
    outputs = model(study)
    if STUDY["until"]:
        study.env.run(until=STUDY["until"])
    outputs = vars(outputs) if isinstance(outputs, types.SimpleNamespace) else outputs
    outputs = {} if outputs is None else {e: numpy.mean(outputs[e]) for e in MAIN if e in outputs}
    outputs |= {name: numpy.mean(each.values) for name, each in study.tallies.items()}
    return outputs | {name: sum(each.values) for name, each in study.counters.items()}
"""


class Unporter(ast.NodeTransformer):
    def visit_Import(self, node):
        return None if node.names[0].name == "simvrt" else node

    def visit_Call(self, node):
        self.generic_visit(node)
        if not isinstance(node.func, ast.Attribute):
            return node
        sim, method = ast.unparse(node.func.value), node.func.attr
        if sim.rpartition(".")[2] != "sim":
            return node
        if method in ("random", "rng"):
            return ast.Name("random" if method == "random" else "shared_rng")
        if method in ("watch", "source"):
            return node.args[1]
        if method in CLASSES:
            node.func, node.args[0] = ast.Name(f"simpy.{CLASSES[method]}"), ast.Name(f"{sim}.env")
        return node


def text_of(author):
    """Its function `one_run` makes a run."""
    return ast.unparse(Unporter().visit(ast.parse(inspect.getsource(author)))) + TOOLS
