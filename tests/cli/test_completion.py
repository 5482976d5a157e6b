"""The scripts of `wheel2 completion`, in the real shells."""

import os
import shutil
import subprocess

import pytest

from tests.samples import NAME, posix_only, save
from wheel2._cli import COMMANDS, parser_of

# Each prints what the shell offers for the line `$1`, with the script in the file `_wheel2`.
_BASH = r"""
source ./_wheel2
read -ra COMP_WORDS <<< "$1"
[[ $1 == *' ' ]] && COMP_WORDS+=('')
COMP_CWORD=$(( ${#COMP_WORDS[@]} - 1 )) COMP_LINE=$1 COMP_POINT=${#1}
_shtab_wheel2 2> /dev/null
printf '%s\n' "${COMPREPLY[@]}"
"""
_FISH = "source ./_wheel2; complete --do-complete $argv[1]"
# zsh completes only on a terminal, so this types the line and a key that inserts every match into a second zsh.
_ZSH = r"""
zmodload zsh/zpty
zpty inner zsh -f -i
zpty -w inner 'autoload compinit; compinit -u; eval "$(< _wheel2)"'
zpty -w inner 'all() { _main_complete; compstate[insert]=all }; zle -C all complete-word all; bindkey "^T" all'
zpty -w inner 'wheel2() { print -rl -- "$@" > offered; exit }'
zpty -w inner "$1"$'\C-t'
zpty -r inner > /dev/null
tail -n +$2 offered
"""
_RUN = {
    "bash": ["bash", "-c", _BASH, "bash"],
    "fish": ["fish", "--no-config", "-c", _FISH],
    "zsh": ["zsh", "-fc", _ZSH, "zsh"],
}


@pytest.fixture(params=_RUN)
def offers(request, cli, tmp_path):
    shell = request.param
    if not shutil.which(shell):
        pytest.skip(f"needs {shell}")
    save(tmp_path / "_wheel2", cli("completion", shell).data)
    save(tmp_path / NAME, b"")
    (tmp_path / "dist").mkdir()

    def offers(line):
        env = {**os.environ, "HOME": str(tmp_path), "TERM": "dumb"}
        command = [*_RUN[shell], line, str(line.count(" "))]
        done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=60, check=True)
        return {offer.partition("\t")[0].rstrip("/") for offer in done.stdout.splitlines()}

    return offers


@posix_only
def test_commands_options_and_paths_are_completed(offers):
    assert offers("wheel2 ") >= set(COMMANDS)
    assert offers("wheel2 ins") == {"inspect", "install"}
    assert offers("wheel2 to-zip --can") == {"--canonical"}
    assert offers("wheel2 list d") == offers(f"wheel2 diff {NAME} d") == {NAME, "dist"}
    assert offers("wheel2 unpack x -d d") == {"dist"}
    assert offers("wheel2 completion z") == {"zsh"}


@pytest.mark.parametrize("shell", _RUN)
def test_every_option_is_in_the_script(cli, shell):
    script = cli("completion", shell).out
    options = {option for name in COMMANDS for action in parser_of(name)._actions for option in action.option_strings}
    spelt = {option.replace("--", "-l ") if shell == "fish" else option for option in options if len(option) > 2}
    assert len(spelt) > 30
    assert {option for option in spelt if option not in script} == set()
