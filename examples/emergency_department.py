"""An emergency department, in minutes. Who waits, in which hours, and would another rota help?"""

import simvrt as sv

DAY = 24 * 60
PER_HOUR = [4, 3, 3, 2, 2, 2, 3, 5, 8, 10, 11, 11, 10, 10, 9, 9, 9, 10, 10, 9, 8, 7, 6, 5]
SHARES = {"critical": 0.05, "urgent": 0.35, "minor": 0.60}  # in the order of their priority
TREATMENT = {"critical": (60, 30), "urgent": (30, 15), "minor": (18, 10)}  # mean and sd


def department(sim, rota=(3, 3, 5, 5, 5, 5)):
    """`rota` holds the number of doctors in each four hours from midnight."""
    env = sim.env
    gap = sim.arrivals("door", sv.Schedule([n / 60 for n in PER_HOUR], step=60, cycle=True))
    acuity = sim.source("acuity", sv.Discrete(values=list(SHARES), weights=list(SHARES.values())))
    triage = sim.source("triage", sv.Triangular(low=2, mode=4, high=8))
    treat = {k: sim.source(k, sv.Lognormal(mean=m, sd=sd)) for k, (m, sd) in TREATMENT.items()}
    nurses = sim.resource("nurses", 2)
    doctors = sim.priority_resource("doctors", sv.Schedule(rota, step=240, cycle=True))
    wait = sim.tally("wait")

    def patient(kind):
        arrived, minutes = env.now, treat[kind]()
        if kind != "critical":
            with nurses.request() as nurse:
                yield nurse
                yield env.timeout(triage())
        with doctors.request(priority=list(SHARES).index(kind)) as doctor:
            yield doctor
            wait.record(env.now - arrived, by=kind)
            yield env.timeout(minutes)

    def door():
        while True:
            yield env.timeout(gap())
            env.process(patient(acuity()))

    env.process(door())


STUDY = {"replications": 40, "until": 17 * DAY, "warmup": DAY, "period": 60}

if __name__ == "__main__":
    rotas = {"today": {}, "midday": {"rota": (2, 3, 5, 6, 5, 5)}}
    found = sv.compare(department, rotas, seed=1, **STUDY)
    today = found["today"]
    print(today.summary(outputs=[f"wait[{kind}]" for kind in SHARES]))
    print("\n90% of the patients see a doctor within", today.quantile("wait", 0.9))
    hours = today.over_time("wait")
    for start in sorted(hours, key=lambda start: -hours[start].mean)[:3]:
        print(f"The wait of those seen from {start / 60:.0f}:00 is", hours[start])
    print(f"\n{found.table(['wait', 'quantile(wait, 0.9)'])}")
    ax = hours.plot(label="today")
    found["midday"].over_time("wait").plot(ax=ax, label="midday").figure.savefig("hours.png")
