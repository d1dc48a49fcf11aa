"""The calls by which a script builds an IRIS model, gives it values and finds its steady state."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace

from qpm.language.syntax.text import Passage
from qpm.language.values.memory import Memory, ModelObject
from qpm.language.values.statements import Call, call_in

BUILDING = {"model", "Model", "Model.fromFile", "model.fromFile"}
# Each returns the model that it is given, first, with the values that it had.
KEEPING = {
    "solve",
    "steady",
    "sstate",
    "assign",
    "refresh",
    "alter",
    "filter",
    "kalmanFilter",
    "chksstate",
    "checkSteady",
}


def build(memory: Memory, call: Call, place: Passage) -> None:
    """`m = Model.fromFile(files, linear=true, assign=p)`."""
    name, options = call.outputs[0], call.options(1)
    given = [options[key] for key in ("assign", "context") if key in options]
    given += [argument for argument in call.arguments[1:2] if memory.fields(argument.content.strip())]
    values = {field: value for struct in given for field, value in struct_fields(memory, struct).items()}
    stated = {key: memory.number(formula) for key, formula in options.items()}
    std = stated.get("std", stated.get("defaultstd", math.nan))
    memory.remove(name, place)
    memory.set_fields(name, values, place)
    memory.objects[name] = ModelObject(
        is_built=True,
        files=tuple(memory.words(call.arguments[0]) or ()),
        linear=_switch(stated.get("linear", 0.0)),
        grows=_switch(stated.get("growth", math.nan)),
        default_std=None if math.isnan(std) else std,
        structs=tuple(struct.content.strip() for struct in given),
    )


def struct_fields(memory: Memory, formula: Passage) -> dict[str, float]:
    """The fields of a struct that is named, or written out as `struct('a', 1, b=2)`."""
    call = call_in(formula.stripped())
    if not call or call.function != "struct":
        return memory.fields(formula.content.strip())
    fields, rest = {}, iter(call.arguments)
    for argument in rest:
        if named := re.match(r"(\w+)\s*=(?!=)", argument.content):
            fields[named[1]] = memory.number(argument.part(named.end()))
        elif (words := memory.words(argument)) and (value := next(rest, None)):
            fields[words[0]] = memory.number(value)
    return fields


def assign(memory: Memory, name: str, call: Call, place: Passage) -> bool:
    """`assign(m, p)` or `assign(m, 'a', 1, ...)`. Returns whether all that it sets could be told."""
    arguments = [one for one in call.arguments[1:] if not re.match(r"""['"]-""", one.content)]  # '-level'
    if len(arguments) == 1:
        struct = arguments[0].content.strip()
        fields = struct_fields(memory, arguments[0])
        memory.set_fields(name, fields, place)
        memory.objects[name] = replace(memory.objects[name], structs=(*memory.objects[name].structs, struct))
        return bool(fields) and struct not in memory.numbers
    for names, formula in zip(arguments[::2], arguments[1::2], strict=False):
        listing = re.findall(r"[^\s,]+", " ".join(memory.words(names) or ()))
        if not listing:
            return False
        if len(listing) == 1:
            memory.store(f"{name}.{listing[0]}", formula)
            continue
        values = memory.matlab.vector(formula)
        values = (
            values
            if len(values) == len(listing)
            else [values[0] if len(values) == 1 else math.nan] * len(listing)
        )
        memory.set_fields(name, dict(zip(listing, values, strict=True)), place)
    return True


def steady(memory: Memory, name: str, options: Mapping[str, Passage], place: Passage) -> bool:
    """`steady(m, 'exogenize', 'x', 'endogenize', 'a', 'fixLevel', 'y')`. Returns whether its lists could be read."""
    lists = {
        key.replace("ise", "ize"): memory.words(formula)
        for key, formula in options.items()
        if re.fullmatch(r"fix\w*|e(x|nd)ogeni[sz]e|swap", key)
    }

    def names(*keys: str) -> list[str]:
        return re.findall(r"\w+", " ".join(word for key in keys for word in lists.get(key) or ()))

    model = memory.objects[name]
    fixed, freed = names("exogenize") + names("swap")[::2], names("endogenize") + names("swap")[1::2]
    guesses = {parameter: memory.numbers.get(f"{name}.{parameter}", math.nan) for parameter in freed}
    grows = _switch(memory.number(options["growth"])) if "growth" in options else model.grows
    memory.objects[name] = replace(
        model,
        grows=grows,
        fixed=tuple(names("fix", "fixlevel")),
        fixed_growth=tuple(names("fix", "fixgrowth", "fixchange")),
        swaps=(*(swap for swap in model.swaps if swap[1] not in freed), *zip(fixed, freed, strict=False)),
        guesses=(*model.guesses, *(pair for pair in guesses.items() if math.isfinite(pair[1]))),
    )
    memory.set_fields(name, dict.fromkeys(freed, math.nan), place)
    known = {"fix", "fixlevel", "fixgrowth", "fixchange", "exogenize", "endogenize", "swap"}
    return None not in lists.values() and len(fixed) == len(freed) and known >= lists.keys()


def _switch(value: float) -> bool | None:
    return None if math.isnan(value) else bool(value)
