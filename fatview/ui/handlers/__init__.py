"""What the actions do. A handler takes the session and a shell; `fatview.ui.shell` says which shells there are."""
