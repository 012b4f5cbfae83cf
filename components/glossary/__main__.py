"""Writes docs/glossary.md. Run it from the project's folder."""

from pathlib import Path

from components.glossary import manual_page

if __name__ == "__main__":
    Path("docs/glossary.md").write_text(manual_page(), "utf-8", newline="\n")
