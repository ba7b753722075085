"""A dict that results can hold and stay immutable. A mapping proxy would not pickle."""

from typing import Any, NoReturn


class FrozenDict(dict[str, float]):
    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("A result cannot be changed: make a copy with dict(...).")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)
