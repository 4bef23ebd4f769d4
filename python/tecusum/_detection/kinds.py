"""The one table of methods and models, which each class enters as it is defined."""

from typing import Any, ClassVar, Self

_KINDS: dict[str, Any] = {}


class Kind:
    """A class names its `kind` in state files, for ever, and its `option`, as in `--method sum`.

    A subclass that names neither is stored as its parent.
    """

    _kind: ClassVar[str]
    _option: ClassVar[str | None]

    def __init_subclass__(cls, kind: str | None = None, option: str | None = None, **others: Any) -> None:
        super().__init_subclass__(**others)
        if kind is not None:
            cls._kind, cls._option, _KINDS[kind] = kind, option, cls

    @classmethod
    def _by_option(cls) -> dict[str, type[Self]]:
        return {one._option: one for one in _KINDS.values() if issubclass(one, cls) and one._option}

    @classmethod
    def _stored_as(cls) -> Any:
        return _KINDS[cls._kind]

    def _tree(self) -> dict[str, Any]:
        return {"kind": self._kind, **self._fields()}

    @classmethod
    def _from_tree(cls, tree: dict[str, Any]) -> Self:
        fields = dict(tree)
        made: Self = _KINDS[fields.pop("kind")]._from_fields(fields)
        return made

    def _fields(self) -> dict[str, Any]:
        """Plain values and float arrays. The keys are the stored format."""
        raise NotImplementedError

    @classmethod
    def _from_fields(cls, fields: dict[str, Any]) -> Self:
        return cls(**fields)
