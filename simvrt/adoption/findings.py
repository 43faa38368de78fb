"""One run of adopted code, as its stand-ins see it."""

from collections import Counter
from types import FrameType
from typing import NoReturn

from simvrt.adoption.patches import Halt, Patches
from simvrt.adoption.sites import Sites
from simvrt.errors import Unadoptable
from simvrt.execution.isolation.parameters import seed_for
from simvrt.models.sim import Sim
from simvrt.recording.recorder import Recorder
from simvrt.recording.signs import WATCHED_RUNS, Sign, SignKind
from simvrt.streams import StreamManager

_OF_EVERY_RUN = "draw not adopted", "other end"
_MOST_SIGNS = 500


class Findings:
    """What the run has found so far, and what it has to find more with."""

    def __init__(
        self, sim: Sim, streams: StreamManager, recorder: Recorder, sites: Sites, signs: list[Sign]
    ) -> None:
        self.sim, self.recorder, self.sites, self.patches = sim, recorder, sites, Patches()
        self.setting_up: set[FrameType] = set()  # the frames that made the environment
        self.refusal: Unadoptable | None = None
        self._streams, self._signs = streams, signs
        self._taken: Counter[tuple[str, str]] = Counter()

    @property
    def has_moved(self) -> bool:
        """Whether the clock has, so that the model is no longer being set up."""
        return bool(self.recorder.env.now != self.recorder.env.origin)

    @property
    def has_places(self) -> bool:
        return any(kind == "place" for kind, _ in self._taken)

    def note(self, kind: SignKind, subject: str, detail: str = "") -> None:
        sign, signs = Sign(kind, subject, detail), self._signs
        is_wanted = self.sim.run < WATCHED_RUNS or kind in _OF_EVERY_RUN
        if is_wanted and len(signs) < _MOST_SIGNS and sign not in signs:
            signs.append(sign)

    def refuse(self, message: str) -> NoReturn:
        """Ends the run with this error, even if the user's code catches whatever is raised."""
        self.refusal = self.refusal or Unadoptable(message)
        raise Halt

    def unique(self, kind: str, name: str) -> str:
        """With a number in place of the first "#", or after a name that is taken."""
        rank = self._taken[kind, name]
        self._taken[kind, name] += 1
        if "#" in name:
            return name.replace("#", str(rank), 1).replace(".#", "")
        return self.unique(kind, f"{name}_{rank + 1}") if rank else name

    def seed(self, *name: int | str) -> int:
        return seed_for(self._streams, *name)
