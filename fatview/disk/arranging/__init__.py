"""Finding where files lie by their content, once their chains are gone. See docs/rescue.md."""
