"""A model, applied to one case."""

from ..case.labels import Units
from ..case.settings import Settings
from ..contract.problem import Variant
from .initial_state import InitialState
from .outputs import Outputs
from .scheme import Scheme


class Model:
    """Three parts with a job each. Beside them stands what all three read."""

    def __init__(self, scheme: Scheme, initial_state: InitialState, outputs: Outputs) -> None:
        self.scheme, self.initial_state, self.outputs = scheme, initial_state, outputs
        self.case, self.substance, self.melt = scheme.case, scheme.substance, scheme.melt
        self.variant, self.domain, self.units = scheme.variant, scheme.domain, Units(scheme.case)


def model_of(case: Settings, like: Variant | None = None) -> Model:
    """Imports only the model that is used, which keeps a run quick to start. It gets the kernels of `like`."""
    if case.model.name == "paper":
        from .paper.initial_state import PaperInitialState
        from .paper.outputs import PaperOutputs
        from .paper.scheme import PaperScheme

        paper = PaperScheme(case)
        return Model(paper, PaperInitialState(paper), PaperOutputs(paper))
    if case.material.is_alloy:
        from .alloy.initial_state import AlloyInitialState
        from .alloy.outputs import AlloyOutputs
        from .alloy.scheme import AlloyScheme

        alloy = AlloyScheme(case, like)
        return Model(alloy, AlloyInitialState(alloy), AlloyOutputs(alloy))
    from .quantitative.initial_state import QuantitativeInitialState
    from .quantitative.outputs import QuantitativeOutputs
    from .quantitative.scheme import QuantitativeScheme

    pure = QuantitativeScheme(case, like)
    return Model(pure, QuantitativeInitialState(pure), QuantitativeOutputs(pure))
