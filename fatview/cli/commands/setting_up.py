"""The commands that set up the shell."""

from fatview.cli.commands.command import Command, argument

COMMANDS = {
    "completion": Command(
        "completing.completion",
        "print the script with which a shell completes fatview's commands",
        (argument("shell", choices=("bash", "zsh", "fish")),),
        examples=(
            "completion bash > ~/.local/share/bash-completion/completions/fatview",
            "completion zsh > ~/.zfunc/_fatview",
            "completion fish > ~/.config/fish/completions/fatview.fish",
        ),
        only_prints=True,
    ),
}
