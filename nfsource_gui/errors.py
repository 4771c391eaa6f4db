"""The one error that a user can cause."""


class InputError(ValueError):
    """A fault in a file or a setting. The message names the cause and the cure.

    `option` is the setting or read option that cures it, if there is one.
    """

    def __init__(self, message: str, option: str | None = None) -> None:
        super().__init__(message)
        self.option = option
