"""The same two models in cimba, which compiles them. Each is written in two ways.

With a process per customer, as in SimPy; and with a process per server, which is quicker.
"""

import cimba as cb
from cimba.inputs import dist
from peer_models import REWORKED, STATIONS, log_moments


def lognormal(station):
    mu, sigma = log_moments(*STATIONS[station][1:])
    return dist.lognormal(mean=mu, sigma=sigma)


class Timed(cb.Model):
    total: float = 0.0
    count: int = 0
    mean_time: cb.Output[float]

    @cb.on_end
    def measure(self):
        self.mean_time = self.total / self.count


class Queue(Timed):
    gap: cb.Input[float] = dist.exponential(mean=1 / 9)
    service: cb.Input[float] = dist.exponential(mean=0.1)


class Network(Timed):
    gap: cb.Input[float] = dist.exponential(mean=1)
    cutting: cb.Input[float] = lognormal(0)
    welding: cb.Input[float] = dist.exponential(mean=0.7)
    painting: cb.Input[float] = lognormal(2)
    inspection: cb.Input[float] = dist.uniform(low=0, high=1)


class QueueByCustomer(Queue):
    server: cb.Resource = cb.Resource(capacity=1)

    @cb.process
    def arrivals(self):
        while True:
            cb.hold(self.gap.next())
            cb.spawn(Customer, system=self)


class Customer(cb.Model):
    system: cb.Ref[QueueByCustomer]

    @cb.process
    def visit(self):
        start, system = cb.now(), self.system
        system.server.acquire()
        cb.hold(system.service.next())
        system.server.release()
        system.total += cb.now() - start
        system.count += 1
        cb.release(self)


class QueueByServer(Queue):
    line: cb.Store[float]

    @cb.process
    def arrivals(self):
        while True:
            cb.hold(self.gap.next())
            self.line.put(cb.now())

    @cb.process
    def server(self):
        while True:
            start = self.line.get()
            cb.hold(self.service.next())
            self.total += cb.now() - start
            self.count += 1


class NetworkByCustomer(Network):
    cut: cb.Resource = cb.Resource(capacity=2)
    weld: cb.Resource = cb.Resource(capacity=1)
    paint: cb.Resource = cb.Resource(capacity=3)

    @cb.process
    def arrivals(self):
        while True:
            cb.hold(self.gap.next())
            cb.spawn(Job, system=self)


class Job(cb.Model):
    system: cb.Ref[NetworkByCustomer]

    @cb.process
    def visit(self):
        start, system = cb.now(), self.system
        while True:
            system.cut.acquire()
            cb.hold(system.cutting.next())
            system.cut.release()
            system.weld.acquire()
            cb.hold(system.welding.next())
            system.weld.release()
            system.paint.acquire()
            cb.hold(system.painting.next())
            system.paint.release()
            if system.inspection.next() >= REWORKED:
                break
        system.total += cb.now() - start
        system.count += 1
        cb.release(self)


class NetworkByServer(Network):
    to_cut: cb.Store[float]
    to_weld: cb.Store[float]
    to_paint: cb.Store[float]

    @cb.process
    def arrivals(self):
        while True:
            cb.hold(self.gap.next())
            self.to_cut.put(cb.now())

    @cb.process(copies=2)
    def cutter(self):
        while True:
            start = self.to_cut.get()
            cb.hold(self.cutting.next())
            self.to_weld.put(start)

    @cb.process
    def welder(self):
        while True:
            start = self.to_weld.get()
            cb.hold(self.welding.next())
            self.to_paint.put(start)

    @cb.process(copies=3)
    def painter(self):
        while True:
            start = self.to_paint.get()
            cb.hold(self.painting.next())
            if self.inspection.next() < REWORKED:
                self.to_cut.put(start)
            else:
                self.total += cb.now() - start
                self.count += 1


def run(kind, until):
    model = globals()[kind]()
    experiment = cb.Experiment(model, window=cb.Window(warmup=0, duration=until), seed=1)
    return float(
        cb.analysis.summary(experiment.run(workers=1, on_failure="raise")[model].mean_time).mean[0]
    )
