"""The thesis's Brazilian hospital, with its gaps filled by stated assumptions."""

from simpy.events import ProcessGenerator

from simvrt.errors import non_negative, positive, whole
from simvrt.models import Sim
from simvrt.streams import Exponential, Normal

GAP, BOOKING = 2, 6  # the defaults, in minutes

_RECEPTION, _ENTRY = 10, 6  # minutes
_OUTPATIENTS, _INPATIENTS = 0.3, 0.2  # shares of all patients
_PRIORITY = {"outpatient": 0, "entry": 1, "reception": 2}

DESK_WORK = _RECEPTION + _OUTPATIENTS * BOOKING + _INPATIENTS * _ENTRY
"""The minutes that the mean patient takes of the receptionists' time, by default."""


def hospital(
    sim: Sim,
    receptionists: int = 2,
    doctors: int = 2,
    consultants: int = 10,
    gap: float = GAP,
    booking: float = BOOKING,
) -> None:
    """A RECONSTRUCTION of Mejía's Brazilian hospital, which shows an unstable queue.

    It is no replication: the thesis leaves gaps, and prints no number to compare with. Times are
    in minutes. Patients pass reception and see a doctor. Some then return to the receptionists,
    ahead of the newcomers, to be booked with a consultant or entered for a stay.

    The output `wait` is the wait for a receptionist, split by task: `wait[reception]`, which is the
    thesis's WAIT, `wait[outpatient]` and `wait[entry]`. `beds` is the number of beds in use.
    `receptionists`, `doctors` and `consultants` have the outputs of a resource.

    Parameters
    ----------
    sim : Sim
        The run's handle, which `sv.run` supplies.
    receptionists : int, default 2
        The number of receptionists. With the other defaults, it takes 7 to keep up.
    doctors : int, default 2
        The number of doctors.
    consultants : int, default 10
        The number of consultants.
    gap : float, default 2
        The time between arrivals.
    booking : float, default 6
        The mean of the exponential time in which a receptionist books an outpatient. It may be 0.

    Notes
    -----
    The thesis gives these facts (§A.2.5 and §B.2):

    - A patient comes every 2 minutes. Reception takes 10, and the doctor an exponential time with
      mean 2.
    - Then 50% leave. 30% are outpatients, who see one of 10 consultants for a normal time with
      mean 40 and standard deviation 1. 20% are entered, in an exponential time with mean 6, and
      stay for a normal time with mean 72 hours and standard deviation 24.
    - Receptionists serve outpatients first, then entries, then reception.

    We assume the rest:

    - Arrivals are evenly spaced. The fish and the targets, which the thesis takes from the same
      source, are said to come at random, and the patients are not.
    - A receptionist books an outpatient, and is free before the consultant starts. The thesis
      lists the two under different activities.
    - A booking takes as long as an entry, the desk's other task after the doctor. No time is given.
    - There are 2 doctors, the fewest who can keep up: one would have a load of exactly 1.
    - Beds never run out, since they are not among the thesis's four kinds of entity. A negative
      stay, about 1 in 740, counts as 0.
    - No task is interrupted, as in any activity cycle. The hospital starts empty, like the thesis's
      other models.
    - Times are not rounded to whole minutes, since there is no published figure to meet.

    A patient brings the desk 10 + 0.3 × 6 + 0.2 × 6 = 13 minutes of work, so c receptionists pass
    the share s = c / 6.5 of those who come. If s < 1, the mean of `wait[reception]` over a run of
    length T is about (1 − s) T / 2.

    The thesis calls 1 or 2 receptionists unstable, and says that 3 give a wait of quite another
    size. Its own times rule that out, for reception alone is work for 5. Here 3 are unstable too,
    and wait 78% as long as 2. It also has outpatients and entries take most of the desk's time,
    where here they take 23%. For that, a booking would have to last about 30 minutes or more.

    References
    ----------
    Mejía, A. (1992). Empirically derived methods for analysing simulation model output. PhD thesis,
    London School of Economics.

    Examples
    --------
    The longer the run, the longer the mean wait:

    >>> import simvrt as sv
    >>> from simvrt.studies import mejia
    >>> for until in 1000, 2000:
    ...     outputs = sv.run_one(mejia.hospital, run=0, seed=1, until=until)
    ...     print(f"{outputs['wait[reception]']:.0f}")
    331
    691
    """
    env, gap, booking = sim.env, positive("gap", gap), non_negative("booking", booking)
    desk = sim.priority_resource("receptionists", whole("receptionists", receptionists, 1))
    doctor = sim.station("doctors", whole("doctors", doctors, 1))
    consultant = sim.station("consultants", whole("consultants", consultants, 1))
    wait, beds, route = sim.tally("wait"), sim.level("beds"), sim.stream("route")
    examining = sim.source("doctor", Exponential(mean=2))
    consulting = sim.source("consultant", Normal(mean=40, sd=1))
    booking_share = sim.source("booking", Exponential(mean=1))  # scaled, so that 0 can be its mean
    entering = sim.source("entry", Exponential(mean=_ENTRY))
    staying = sim.source("stay", Normal(mean=72 * 60, sd=24 * 60))

    def at_desk(task: str, minutes: float) -> ProcessGenerator:
        since = env.now
        with desk.request(priority=_PRIORITY[task]) as turn:
            yield turn
            wait.record(env.now - since, by=task)
            yield env.timeout(minutes)

    def patient() -> ProcessGenerator:
        yield from at_desk("reception", _RECEPTION)
        yield doctor.serve(examining)
        if (chance := route()) < _OUTPATIENTS:
            yield from at_desk("outpatient", booking * booking_share())
            yield consultant.serve(consulting)
        elif chance < _OUTPATIENTS + _INPATIENTS:
            yield from at_desk("entry", entering())
            beds.add(1)
            yield env.timeout(max(staying(), 0))
            beds.add(-1)

    def door() -> ProcessGenerator:
        while True:
            yield env.timeout(gap)
            env.process(patient())

    env.process(door())
