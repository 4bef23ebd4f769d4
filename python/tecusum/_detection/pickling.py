"""Pickles a model in the state-file format, which outlives private attributes and NumPy versions."""

from typing import Any, Self


class PickledAsState:
    def __getstate__(self) -> tuple[bytes, dict[str, Any]]:
        from tecusum._base import state_file as _state_file
        from tecusum._detection import saving as _saving

        tree = _saving.model_tree(self)  # type: ignore[arg-type]
        rebuilt = vars(_saving.model_from(tree))
        return _state_file.encode(tree), {
            name: value for name, value in vars(self).items() if name not in rebuilt
        }

    def __setstate__(self, state: tuple[bytes, dict[str, Any]]) -> None:
        """The second part is whatever a subclass added."""
        from tecusum._base import state_file as _state_file
        from tecusum._detection import saving as _saving

        vars(self).update(vars(_saving.model_from(_state_file.decode(state[0]))), **state[1])

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin
