"""Tab completion of `--option=value`, which click's own completers get wrong.

This module is imported only when a shell asks for completions.
"""

import glob
import os
from typing import Any

from click.shell_completion import (
    BashComplete,
    CompletionItem,
    FishComplete,
    ShellComplete,
    ZshComplete,
    add_completion_class,
)


class _Bash(BashComplete):
    """Bash splits a word at each = and :, so `--meter=iio:ads1015` comes as five."""

    def get_completions(self, args: list[str], incomplete: str) -> list[Any]:
        words: list[str] = []
        is_joined = False  # the word before was a separator
        for word in args:
            is_separator = bool(words and word) and not word.strip("=:")
            if is_joined or is_separator:
                words[-1] += word
            else:
                words.append(word)
            is_joined = is_separator
        if is_joined:  # the word at the cursor is this option's value
            words[-1] = words[-1].removesuffix("=")
        return super().get_completions(words, incomplete)


class _WholeWord(ShellComplete):
    """Zsh and fish replace the whole word, so each offer must start with the `--option=`."""

    def get_completions(self, args: list[str], incomplete: str) -> list[Any]:
        offers = super().get_completions(args, incomplete)
        option, equals, start = incomplete.partition("=")
        if not (equals and option.startswith("--")):
            return offers
        values = [offer.value for offer in offers if offer.type == "plain"]
        if len(values) < len(offers):  # a path, which the shell would look for by the whole word
            paths = sorted(glob.glob(f"{glob.escape(start)}*"))
            values += [path + "/" * os.path.isdir(path) for path in paths]
        return [CompletionItem(f"{option}={value}") for value in values]


class _Zsh(_WholeWord, ZshComplete):
    pass


class _Fish(_WholeWord, FishComplete):
    pass


def register_completers() -> None:
    """Put these completers in place of click's."""
    for completer in (_Bash, _Zsh, _Fish):
        add_completion_class(completer)
