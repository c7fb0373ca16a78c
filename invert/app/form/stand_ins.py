"""One quantity in its several forms, as a model's stand-ins declare them: DL or alpha_x, v or a flow rate."""

from forward.declaration import Model

# The arguments that say how a tracer goes in. With none of them it is a step.
WAYS = {"step": (), "pulse": ("duration",), "slug": ("area", "mass"), "measured": ("inlet",)}


def quantity_of(model: Model, form: str) -> str:
    """The argument of the equation for which this one stands, or else itself."""
    return next((one.replaces for one in model.stand_ins if one.inputs[0] == form), form)


def forms_of(model: Model, name: str) -> list[str]:
    """Itself first."""
    return [name, *model.forms_of(name)]


def inputs_of(model: Model, form: str) -> tuple[str, ...]:
    """All that a form rests on, itself first."""
    return next((one.inputs for one in model.stand_ins if one.inputs[0] == form), (form,))


def unknown_in(model: Model, form: str) -> str:
    """What is estimated when a quantity has this form: the porosity, for a velocity from a flow rate."""
    return next((one for one in inputs_of(model, form) if model.argument(one).part == "transport"), form)


def forms_of_way(model: Model, way: str) -> list[str]:
    """None if the model lacks that way, or has no other."""
    names = [name for name in WAYS[way] if model.takes(name) and name not in model.required]
    return list(dict.fromkeys(form for name in names for form in forms_of(model, name)))


def excluded_by(model: Model, name: str) -> set[str]:
    return model.alternatives(name).union(model.one_of if name in model.one_of else ()) - {name}
