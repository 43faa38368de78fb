"""A day on a travel firm's booking line with 40 agents, in minutes. Is the service level met?

Styles: 40 parallel servers, a day from empty with thinning, draws on arrival, lists at the end.
"""

import numpy as np

STUDY = {"replications": 10, "until": None, "warmup": 0}
MAIN = ["service_level", "abandon_rate"]


class Params:
    agents = 40
    calls_per_hour = (130, 200, 245, 235, 205, 220, 230, 195, 150, 100)
    p_new_booking = 0.4
    booking_talk = 12.0
    enquiry_talk = 6.0
    wrap_up = (0.5, 2.5)
    patience = 4.0
    answer_target = 20 / 60


class Call:
    def __init__(self, sim):
        self.arrived = sim.env.now
        booking = sim.rng("call_type").uniform() < Params.p_new_booking
        mean = Params.booking_talk if booking else Params.enquiry_talk
        self.talk = sim.rng("talk").gamma(2, mean / 2)
        self.wrap_up = sim.rng("wrap_up").uniform(*Params.wrap_up)
        self.patience = sim.rng("patience").exponential(Params.patience)
        self.wait = None


class Line:
    def __init__(self, sim):
        self.sim, self.env, self.calls = sim, sim.env, []
        self.agents = sim.resource("agents", Params.agents)

    def generate(self):
        rng, peak = self.sim.rng("arrivals"), max(Params.calls_per_hour)
        while True:
            yield self.env.timeout(rng.exponential(60 / peak))
            hour = int(self.env.now / 60)
            if hour >= len(Params.calls_per_hour):
                return
            if rng.uniform() < Params.calls_per_hour[hour] / peak:
                self.calls.append(Call(self.sim))
                self.env.process(self.answer(self.calls[-1]))

    def answer(self, call):
        with self.agents.request() as req:
            result = yield req | self.env.timeout(call.patience)
            if req in result:
                call.wait = self.env.now - call.arrived
                yield self.env.timeout(call.talk + call.wrap_up)


def model(sim):
    line = Line(sim)
    sim.env.process(line.generate())
    sim.env.run()
    waits = np.array([call.wait for call in line.calls if call.wait is not None])
    return {
        "offered": len(line.calls),
        "service_level": np.sum(waits <= Params.answer_target) / len(line.calls),
        "abandon_rate": 1 - len(waits) / len(line.calls),
        "speed_of_answer": 60 * waits.mean(),
    }
