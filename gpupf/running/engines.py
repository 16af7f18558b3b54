"""Chooses the backend that a case runs on."""

from dataclasses import dataclass

from ..backends import cpu, cuda, numpy_backend
from ..backends.base import Engine, Unavailable
from ..case.settings import refusal
from ..common.errors import first_line
from ..common.options import option
from ..models.model import model_of
from ..parallel.ranks import Ranks
from ..setup.case import Case
from .selfcheck import check_on_first_use

FASTEST_FIRST = ("cuda", "cpu", "numpy")


@dataclass(frozen=True)
class Choice:
    engine: Engine
    passed_over: dict[str, str]

    def __str__(self) -> str:
        reasons = "".join(f"; not {name}: {reason}" for name, reason in self.passed_over.items())
        return f"backend {self.engine.name} ({self.engine.device}){reasons}"


def _prepared(name: str, case: Case, ranks: Ranks) -> Engine:
    variant, threads = model_of(case).variant, case.compute.threads
    if name == "cuda":
        return cuda.prepare(variant, ranks.local_rank)
    if name == "cpu" and threads == "auto":
        return cpu.prepare(variant, max(1, cpu.usable_cores() // ranks.sharing_cores), automatic_threads=True)
    if name == "cpu":
        return cpu.prepare(variant, int(threads), automatic_threads=False)
    return numpy_backend.prepare(variant)


def prepare(name: str, case: Case, ranks: Ranks) -> Engine:
    """Compile one backend for a case, or raise Unavailable, whatever went wrong."""
    try:
        return _prepared(name, case, ranks)
    except (Unavailable, MemoryError):
        raise
    except Exception as error:
        raise Unavailable(f"it does not load ({type(error).__name__}: {first_line(error)})") from error


def choose_engine(case: Case, ranks: Ranks) -> Choice:
    wanted = case.compute.backend
    passed_over: dict[str, str] = {}
    for name in FASTEST_FIRST if wanted == "auto" else (wanted,):
        try:
            engine = prepare(name, case, ranks)
        except Unavailable as reason:
            passed_over[name] = str(reason)
        else:
            check_on_first_use(engine, model_of(case).variant)
            return Choice(engine, passed_over)
    reasons = "; ".join(f"{name} cannot run here: {reason}" for name, reason in passed_over.items())
    raise refusal(case, {("compute", "backend"): reasons})


def choose_for_all(case: Case, ranks: Ranks) -> Choice:
    """The one backend of all ranks. Two would round differently, and the slower would hold up the rest unseen."""
    choice = ranks.together(lambda: choose_engine(case, ranks))
    if odd := ranks.disagreement({"backend": choice.engine.name}):
        said = ranks.from_each(str(choice))
        cure = f"give all the same with {option('backend')}"
        ranks.refuse(f"rank 0 has {said[0]}, but rank {odd.rank} has {said[odd.rank]}; {cure}")
    return choice
