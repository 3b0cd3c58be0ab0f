"""Sets of key bindings, by action id. Each says only how it differs from the keys as shipped."""

PRESETS: dict[str, dict[str, str]] = {
    "standard": {},
    "vim": {
        "move-left": "h",
        "move-down": "j",
        "move-up": "k",
        "move-right": "l",
        "page-down": "ctrl+d",
        "page-up": "ctrl+u ctrl+b",
        "move-home": "^",
        "move-end": "$",
        "move-last": "G",
        "copy": "y c ctrl+c",
        "go-back": "ctrl+o backspace",
        "next-pane": "tab ctrl+w",
        "palette": ": ctrl+p",
        "lesson-hint": "f3",
    },
}
