"""The four panes. Each draws the session and asks it to move the cursor; none knows another."""
